"""A request for tori: three tables of keys, each with its types and ranges checked."""

from typing import Any

from hpctori.inputs.keys import Table
from hpctori.request.family import FamilyField
from hpctori.request.system import SystemKeys
from hpctori.solver.settings import Settings


class Request(Table):
    system: SystemKeys
    family: FamilyField
    solver: Settings = Settings()

    def as_data(self) -> dict[str, Any]:
        """As a config with the defaults filled in. Results store this, and `config.parse_config` reads it back."""
        return {
            "system": self.system.as_data(),
            "family": self.family.as_data(),
            "solver": self.solver.model_dump(mode="json"),
        }

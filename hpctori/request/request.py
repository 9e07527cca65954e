"""A request for tori: tables of keys, each with its types and ranges checked."""

from typing import Annotated, Any, Literal

from pydantic import Field

from hpctori.inputs.keys import AnyCase, OneOrMore, Table
from hpctori.request.family import FamilyField
from hpctori.request.system import SystemKeys
from hpctori.solver.settings import Settings

Stage = Literal["plan", "circular", "all"]


class RunKeys(Table):
    """What a job starts from, and where it ends. They are no part of the study, and are not stored with it."""

    earlier: Annotated[list[str], OneOrMore] = Field(default_factory=list, alias="from")
    stage: Annotated[Stage, AnyCase] = "all"


class Request(Table):
    system: SystemKeys
    family: FamilyField
    solver: Settings = Settings()
    run: RunKeys = RunKeys()

    def as_data(self) -> dict[str, Any]:
        """As a config with the defaults filled in. Results store this, and `config.parse_config` reads it back."""
        return {
            "system": self.system.as_data(),
            "family": self.family.as_data(),
            "solver": self.solver.model_dump(mode="json"),
        }

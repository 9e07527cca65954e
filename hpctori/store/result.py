"""Reading a run's folder or an .h5 file."""

import logging
from collections import Counter
from copy import copy, deepcopy
from math import isnan, nan
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hpctori.errors import DamagedFile, InputError, MissingFile
from hpctori.method.resonances import nearest_resonance
from hpctori.store.disk import look_afresh
from hpctori.store.folder import Contents, Folder
from hpctori.store.reading import read_file
from hpctori.store.records import COMPUTED, DONE, PENDING, Header

if TYPE_CHECKING:
    from hpctori.models.model import Model
    from hpctori.torus import Torus

log = logging.getLogger(__name__)


def _contents_of(path: Path) -> Contents:
    look_afresh(path)
    if path.is_dir():
        contents = (folder := Folder(path)).read()
        cure = f"`{folder.resume_command(contents.header)}`"
        if not contents.files and (requests := folder.requests()):
            cure = f"`{folder.resume_command(requests[0].header)}`"
            raise InputError(f"{path} has no plan yet, as its job was stopped while planning: {cure} goes on")
    elif path.is_file():
        contents, cure = Contents(), "As atlas.h5 in a run's folder, `hpctori resume`"
        contents.add(path, stored := read_file(path))
        if stored.lost_tables:
            raise DamagedFile(f"{contents.damage[0]}. {cure} keeps its sound tori, and computes the rest again")
    else:
        raise InputError(f"{path} does not exist")
    for damage in contents.damage:
        log.warning("%s. Only what is sound is read. %s computes again what is lost", damage, cure)
    if not contents.plan:
        raise InputError(f"{path} is not a result: name a run's folder, its atlas.h5, or a file from `hpctori torus`")
    return contents


def _known(value: float) -> float | None:
    return None if isnan(value) else value


class Result:
    """The tori of a study, finished or still running. Arrays are read only when a torus is asked for."""

    def __init__(self, path: str | Path, model: "Model | None" = None) -> None:
        self.path = Path(path)
        self._given_model = model
        self._model: Model | None = None
        self._read()

    def _read(self) -> None:
        self._contents = _contents_of(self.path)
        assert self._contents.header is not None
        self.header: Header = self._contents.header

    def with_model(self, model: "Model") -> "Result":
        """For a result that another rank has read and sent: a model does not travel."""
        result = copy(self)
        result._given_model, result._model = model, None
        return result

    @property
    def config(self) -> dict[str, Any]:
        """The whole config, defaults included."""
        return deepcopy(self.header.config)

    def counts(self) -> dict[str, int]:
        """Of tori: planned, circular (computed in the autonomous model), lifted, failed and pending."""
        plan, outcomes = self._contents.plan, self.outcomes()
        return {
            "planned": len(plan),
            "circular": sum(entry.record.outcome == COMPUTED for entry in self._contents.circular.values()),
            "lifted": outcomes[DONE],
            "failed": len(plan) - outcomes[DONE] - outcomes[PENDING],
            "pending": outcomes[PENDING],
        }

    def outcomes(self) -> Counter[str]:
        lifted = self._contents.lifted
        return Counter(lifted[i].record.outcome if i in lifted else PENDING for i in self._contents.plan)

    def table(self) -> list[dict[str, Any]]:
        """One dictionary for each planned torus. docs/file-format.md lists the keys."""
        return [self._row(torus) for torus in sorted(self._contents.plan)]

    def _row(self, torus: int) -> dict[str, Any]:
        contents, header = self._contents, self.header
        planned = contents.plan[torus].record
        circular, lifted = (
            stage[torus].record if torus in stage else planned for stage in (contents.circular, contents.lifted)
        )
        last = next((record for record in (lifted, circular) if record.segments), planned)
        reached = dict(zip(header.start, last.parameters, strict=True)) if last.segments else {}
        known = not isnan(last.T + sum(last.rho))
        resonance = nearest_resonance(last.rho, last.T, header.frequencies) if known else None
        rho = [_known(value) for value in last.rho]
        return {
            "id": torus,
            "row": planned.row,
            "rho": rho[0] if len(rho) == 1 else rho,
            "T": _known(last.T),
            "energy": _known(circular.energy),
            "outcome": lifted.outcome,
            "detail": lifted.detail,
            "eccentricity_reached": reached.get("e", 0.0) if reached else None,
            "parameters_reached": reached,
            "multiplier": _known(last.rate**last.segments if last.segments else nan),
            "torus_error": _known(lifted.torus_error),
            "bundle_error": _known(lifted.bundle_error),
            "grid": list(last.grid) if last.segments else None,
            "cpu_seconds": circular.cpu_seconds + lifted.cpu_seconds,
            "resonance": resonance and list(resonance.kappa),
            "resonance_distance": resonance and resonance.distance,
            "circular_multiplier": _known(circular.rate**circular.segments if circular.segments else nan),
            "circular_error": _known(circular.torus_error),
            "circular_grid": list(circular.grid) if circular.segments else None,
            "circular_cpu_seconds": circular.cpu_seconds,
        }

    def ids(self, circular: bool = False) -> list[int]:
        """Of the tori that `torus` can give."""
        stage = self._contents.circular if circular else self._contents.lifted
        return sorted(torus for torus, entry in stage.items() if entry.record.fields)

    def torus(self, id: int | None = None, circular: bool = False) -> "Torus":
        """A lifted torus, or the circular one that it came from. A result of one torus needs no id."""
        try:
            return self._torus(id, circular)
        except (DamagedFile, MissingFile):
            self._read()  # a job may have merged the file into another
            return self._torus(id, circular)

    def _torus(self, torus: int | None, circular: bool) -> "Torus":
        # Imported here so that `status` does not wait for the compiler and scipy to load.
        from hpctori.store.packing import model_of, unpack
        from hpctori.torus import Torus

        plan = self._contents.plan
        if torus is None and len(plan) > 1:
            raise InputError(
                f"{self.path} holds {len(plan)} tori: choose one with --torus ID, from 0 to {len(plan) - 1}"
            )
        torus = torus or 0
        if torus not in plan:
            raise InputError(f"{self.path} has no torus {torus}; its ids go from 0 to {len(plan) - 1}")
        entry = (self._contents.circular if circular else self._contents.lifted).get(torus)
        if entry is None or not entry.record.fields:
            why = f"failed ({entry.record.outcome}: {entry.record.detail})" if entry else "is still pending"
            if entry is None and self._contents.damage:
                why = f"is pending or lost, since {self._contents.damage[0]}"
            hint = "; its circular torus can be had with --circular" * (not circular and torus in self.ids(True))
            raise InputError(f"torus {torus} {why}{hint}")
        self._model = self._model or model_of(self.header, self._given_model)
        return Torus(unpack(entry, self.header, self._model), entry.record.torus_error, entry.record.bundle_error)

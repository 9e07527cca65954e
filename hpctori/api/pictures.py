"""Pictures of stored results: which tori each one shows, and writing it to a file."""

from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hpctori import plots
from hpctori.api.results import open_for_command
from hpctori.errors import InputError
from hpctori.models.systems import Units
from hpctori.paths.manifolds import follow_whisker
from hpctori.runtime import progress
from hpctori.store.output import PICTURES, Output, picture_writer
from hpctori.torus import Torus

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_IN_SPACE, _MOST_IN_A_SECTION = 24, 200


def write(draw: Callable[[], "Figure"], path: Path, overwrite: bool, inputs: Iterable[Path]) -> None:
    picture = Output(path, overwrite, PICTURES, inputs)
    with progress.displayed(f"drawing {path}"):
        picture.write(picture_writer(draw))


def chosen_tori(
    results: Sequence[Path],
    ids: Sequence[int],
    circular: bool,
    furthest: bool,
    model: str | None,
    length_km: float | None = None,
    time_s: float | None = None,
    *,
    for_section: bool = False,
) -> list[Torus]:
    """The tori with these ids in each result. Without ids: all of them for a section, and otherwise the middle one."""
    chosen, most = [], _MOST_IN_A_SECTION if for_section else _MOST_IN_SPACE
    for path in results:
        result = open_for_command(path, model, furthest)
        available = result.ids(circular) or [0]
        chosen += [(result, i) for i in ids or (available if for_section else [available[len(available) // 2]])]
    if len(chosen) > most:
        raise InputError(f"{len(chosen)} tori are too many for one picture: choose up to {most} with --torus")
    return [result.torus(i, circular).with_units(Units(length_km, time_s)) for result, i in chosen]


def sections(tori: Sequence[Torus], plane: str | None, frame: str) -> "Figure":
    forced = any(torus.model.is_forced(torus.parameters) for torus in tori)
    label = f"{len(tori)} {'lifted' if forced else 'circular'} {'tori' if len(tori) > 1 else 'torus'}"
    return plots.plot_sections({label: tori}, plane, frame=frame)


def whiskers(torus: Torus, kind: str, plane: str | None, frame: str, **limits: Any) -> "Figure":
    """`kind` is "unstable", "stable" or "both". `limits` are the time, side, offset and count of `hpctori.manifold`."""
    kinds, output = ("unstable", "stable") if kind == "both" else (kind,), torus.output_frame(frame)
    followed = {name: follow_whisker(torus, name, plane, output, **limits) for name in kinds}
    return plots.plot_manifold(torus, followed, frame=frame)

"""Pictures of stored results: which tori each one shows, and writing it to a file."""

from collections.abc import Callable, Iterable, Sequence
from io import BytesIO
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hpctori import plots
from hpctori.analysis.planes import Plane
from hpctori.analysis.trajectories import follow_whisker
from hpctori.api.results import open_for_command
from hpctori.errors import InputError
from hpctori.models.systems import Units
from hpctori.plots.style import FORMATS
from hpctori.runtime import progress
from hpctori.store.output import Output, Writer
from hpctori.torus import Torus

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from hpctori.paths.connections.result import Connections
    from hpctori.solar_system.ephemeris import Ephemeris

_MOST_IN_SPACE, _MOST_IN_A_SECTION = 24, 200


def output(path: Path, overwrite: bool, inputs: Iterable[Path | None]) -> Output:
    return Output(path, overwrite, FORMATS, inputs)


def writer(draw: Callable[[], "Figure"]) -> Writer:
    def write_picture(path: Path) -> None:
        # By way of memory: on a full disk, matplotlib's PDF writer fails again as it closes, and hides the cause.
        draw().savefig(data := BytesIO(), format=path.suffix.lower()[1:])
        path.write_bytes(data.getvalue())

    return write_picture


def write(draw: Callable[[], "Figure"], path: Path, overwrite: bool, inputs: Iterable[Path]) -> None:
    picture = output(path, overwrite, inputs)
    with progress.displayed(f"drawing {path}"):
        picture.write(writer(draw))


def chosen_tori(
    results: Sequence[Path],
    ids: Sequence[int],
    circular: bool,
    model: str | None,
    length_km: float | None = None,
    time_s: float | None = None,
    *,
    for_section: bool = False,
) -> list[Torus]:
    """The tori with these ids in each result. Without ids: all of them for a section, and otherwise the middle one."""
    chosen, most = [], _MOST_IN_A_SECTION if for_section else _MOST_IN_SPACE
    for path in results:
        result = open_for_command(path, model)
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
    output = torus.output_frame(frame)
    end = None if plane is None else Plane.parse(plane, output, "both")
    kinds = ("unstable", "stable") if kind == "both" else (kind,)
    return plots.plot_manifold(torus, {name: follow_whisker(torus, name, end, **limits) for name in kinds}, frame=frame)


def atlas(result: Path, model: str | None, colour: str, circular: bool) -> "Figure":
    return plots.plot_atlas(open_for_command(result, model), colour, circular)


def resonances(result: Path, model: str | None, order: int, circular: bool) -> "Figure":
    return plots.plot_resonances(open_for_command(result, model), order, circular)


def multipliers(result: Path, model: str | None, circular: bool) -> "Figure":
    return plots.plot_multipliers(open_for_command(result, model), circular)


def in_space(tori: Sequence[Torus], gallery: bool, frame: str) -> "Figure":
    return plots.plot_gallery(tori, frame=frame) if gallery else plots.plot_tori(tori, frame=frame)


def ephemeris(trajectory: "Ephemeris") -> "Figure":
    return plots.plot_ephemeris(trajectory)


def connections(found: "Connections", frame: str, *, on_plane: bool) -> "Figure":
    return (plots.plot_crossings if on_plane else plots.plot_connections)(found, frame=frame)


def spectrum(torus: Torus) -> "Figure":
    return plots.plot_spectrum(torus)

"""The result: a trajectory in the real solar system, as states at dates."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hpctori.inputs import arguments
from hpctori.numerics.arrays import Array
from hpctori.solar_system import files
from hpctori.store.output import Output
from hpctori.torus import Torus


@dataclass(frozen=True, eq=False, repr=False)
class Ephemeris:
    torus: Torus
    epochs: list[str]  # UTC, in ISO 8601
    seconds: Array  # of TDB since J2000, which is SPICE's ET
    states: Array  # (epochs, 6), in km and km/s from the centre, on J2000 axes
    local: Array  # (epochs, 3), in km from the small primary, in the frame that turns with the primaries
    moved: Array  # the distance in km from the torus's own trajectory
    report: dict[str, Any]

    def __repr__(self) -> str:
        return f"Ephemeris({self.report['system']}, {len(self.epochs)} states, {self.epochs[0]} to {self.epochs[-1]})"

    @arguments.checked(
        path=arguments.path,
        name=arguments.text,
        naif_id=arguments.whole(),
        ref_frame=arguments.choice(*files.REF_FRAMES),
        overwrite=arguments.flag,
    )
    def save(
        self,
        path: str | Path,
        *,
        name: str = "HPCTORI",
        naif_id: int = -999,
        ref_frame: str | None = None,
        overwrite: bool = False,
    ) -> None:
        """Write the states for a flight tool.

        Args:
            path: a CCSDS OEM (.oem), an SPK (.bsp) or a table (.csv).
            name: the spacecraft's, in the file.
            naif_id: its number, by which SPICE finds it.
            ref_frame: what an OEM calls its axes: "EME2000", the default, for GMAT, or "ICRF" for Orekit.
            overwrite: whether to replace a file of that name.

        Example:
            >>> import hpctori
            >>> torus = hpctori.compute_torus(point="L2", ay="350000km", az="185000km")
            >>> flight = hpctori.ephemeris(torus, "2027-01-01", 365)
            >>> flight.save("gaia.oem", name="GAIA")
        """
        label = files.Label(name, naif_id, ref_frame)
        label.check(Path(path))
        Output(Path(path), overwrite, files.SUFFIXES).write(files.writer(self, label))

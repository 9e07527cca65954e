"""A trajectory as a CCSDS OEM, an SPK or a CSV."""

import re
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING

import hpctori
from hpctori.analysis.export import comment_lines
from hpctori.errors import InputError, option, warn
from hpctori.inputs.text import one_line
from hpctori.solar_system import spice
from hpctori.solar_system.kernel import BODIES
from hpctori.solar_system.sampling import DEGREE
from hpctori.store.output import Writer

if TYPE_CHECKING:
    from hpctori.solar_system.ephemeris import Ephemeris


REF_FRAMES = ("EME2000", "ICRF")
_LONGEST_NAME = 40  # of an SPK's segment
# The standard allows 16 digits in a number.
_STATE = " ".join(["% .15e"] * 6)


@dataclass(frozen=True)
class Label:
    """What a file calls the spacecraft and the axes."""

    name: str
    number: int
    frame: str | None = None

    def check(self, path: Path) -> None:
        if not re.fullmatch(r"[!-~]([ -~]*[!-~])?", self.name) or len(self.name) > _LONGEST_NAME or "=" in self.name:
            raise InputError(
                f"{option('name')} takes 1 to {_LONGEST_NAME} ASCII letters, digits and signs other than ="
            )
        if not -(2**31) < self.number < 0:
            raise InputError(
                f"{option('naif_id')} must be negative and fit in 32 bits, as SPICE numbers its spacecraft"
            )
        if self.frame and path.suffix.lower() in (".bsp", ".csv"):
            axes = "The axes are the ICRF's, which SPICE calls J2000"
            warn(f"{option('ref_frame')} changes only an .oem. {axes}")


def _notes(ephemeris: "Ephemeris") -> list[str]:
    """In ASCII, and short enough for each format."""
    torus, report = ephemeris.torus, ephemeris.report
    values = {**torus.parameters, "T": torus.period, **({"rho": torus.rho} if torus.rho != () else {})}
    lines = [
        f"A ballistic trajectory from hpctori {hpctori.__version__}",
        f"It follows a torus of the {report['system'].title()} system in the {torus.model.name} model with",
        *(f"{name} = {value!r}" for name, value in values.items()),
        f"Forces: point masses of the Sun, Earth, Moon and other planets, placed by {Path(report['kernel']).name[:60]}",
        "No radiation pressure, gravity harmonics or relativity",
        "Axes: those of the planetary ephemeris (ICRF), which SPICE calls J2000",
        *report["warnings"],
    ]
    return [one_line(line).encode("ascii", "replace").decode()[:240] for line in lines]


def _oem(ephemeris: "Ephemeris", label: Label) -> bytes:
    """Version 1.0, with UTC and Lagrange's interpolation, as GMAT needs, and comments only in the header.

    The `oem` package writes no comments, and would bring astropy. The tests read our files with it.
    """
    metadata = {
        "OBJECT_NAME": label.name,
        "OBJECT_ID": label.number,
        "CENTER_NAME": ephemeris.report["center"].upper(),
        "REF_FRAME": label.frame or REF_FRAMES[0],
        "TIME_SYSTEM": "UTC",
        "START_TIME": ephemeris.epochs[0],
        "USEABLE_START_TIME": ephemeris.epochs[0],
        "USEABLE_STOP_TIME": ephemeris.epochs[-1],
        "STOP_TIME": ephemeris.epochs[-1],
        "INTERPOLATION": "LAGRANGE",
        "INTERPOLATION_DEGREE": DEGREE,
    }
    lines = [
        "CCSDS_OEM_VERS = 1.0",
        *(f"COMMENT {note}" for note in _notes(ephemeris)),
        f"CREATION_DATE = {datetime.now(UTC):%Y-%m-%dT%H:%M:%S}",
        "ORIGINATOR = HPCTORI",
        "",
        "META_START",
        *(f"{key} = {value}" for key, value in metadata.items()),
        "META_STOP",
        "",
        *(f"{epoch} {_STATE % tuple(state)}" for epoch, state in zip(ephemeris.epochs, ephemeris.states, strict=True)),
    ]
    return "".join(f"{line}\n" for line in lines).encode("ascii")


def _spk(ephemeris: "Ephemeris", label: Label) -> bytes:
    bodies = label.number, BODIES[ephemeris.report["center"]].number
    return spice.spk_bytes(ephemeris.seconds, ephemeris.states, *bodies, DEGREE, label.name, _notes(ephemeris))


def _csv(ephemeris: "Ephemeris", label: Label) -> bytes:
    notes = [
        label.name,
        *_notes(ephemeris),
        f"x to vz are from the centre of the {ephemeris.report['center'].title()}",
        f"Lagrange interpolation of degree {DEGREE} in tdb_s is good to 10 m; tdb_s counts seconds from J2000",
        "local_x to local_z are from the small primary; x points away from the large one; z is normal to their orbit",
    ]
    header = "utc,tdb_s,x_km,y_km,z_km,vx_km_s,vy_km_s,vz_km_s,local_x_km,local_y_km,local_z_km\n"
    columns = ephemeris.epochs, ephemeris.seconds.tolist(), *ephemeris.states.T.tolist(), *ephemeris.local.T.tolist()
    rows = (",".join(map(str, row)) + "\n" for row in zip(*columns, strict=True))
    return "".join([*comment_lines(notes), header, *rows]).encode()


_WRITERS = {".oem": _oem, ".bsp": _spk, ".csv": _csv}
SUFFIXES = tuple(_WRITERS)


def writer(ephemeris: "Ephemeris", label: Label) -> Writer:
    return lambda path: path.write_bytes(_WRITERS[path.suffix.lower()](ephemeris, label))

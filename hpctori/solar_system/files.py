"""A trajectory as a CCSDS OEM, an SPK or a CSV."""

import re
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING

import hpctori
from hpctori.advice import option
from hpctori.errors import InputError
from hpctori.solar_system import spice
from hpctori.solar_system.kernel import BODIES
from hpctori.solar_system.sampling import DEGREE
from hpctori.store.atomic import check_output, replacing
from hpctori.store.export import comment_lines
from hpctori.text import one_line

if TYPE_CHECKING:
    from hpctori.solar_system.ephemeris import Ephemeris

_LONGEST_NAME = 40  # of an SPK's segment
# The standard allows 16 digits in a number.
_STATE = " ".join(["% .15e"] * 6)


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


def _oem(ephemeris: "Ephemeris", name: str, number: int) -> bytes:
    """Version 1.0, with EME2000, UTC and Lagrange's interpolation, as GMAT needs, and comments only in the header.

    The `oem` package writes no comments, and would bring astropy. The tests read our files with it.
    """
    metadata = {
        "OBJECT_NAME": name,
        "OBJECT_ID": number,
        "CENTER_NAME": ephemeris.report["center"].upper(),
        "REF_FRAME": "EME2000",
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


def _spk(ephemeris: "Ephemeris", name: str, number: int) -> bytes:
    centre = BODIES[ephemeris.report["center"]].number
    return spice.spk_bytes(ephemeris.seconds, ephemeris.states, number, centre, DEGREE, name, _notes(ephemeris))


def _csv(ephemeris: "Ephemeris", name: str, _number: int) -> bytes:
    notes = [
        name,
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


def check(path: Path, overwrite: bool, name: str, number: int) -> None:
    """Refuse what `write` would, before the work is done."""
    if path.suffix.lower() not in _WRITERS:
        raise InputError(f"{path} must end in .oem, .bsp (for an SPK) or .csv")
    if not re.fullmatch(r"[!-~]([ -~]*[!-~])?", name) or len(name) > _LONGEST_NAME or "=" in name:
        raise InputError(f"{option('name')} takes 1 to {_LONGEST_NAME} ASCII letters, digits and signs other than =")
    if not -(2**31) < number < 0:
        raise InputError(f"{option('naif_id')} must be negative and fit in 32 bits, as SPICE numbers its spacecraft")
    check_output(path, overwrite)


def write(ephemeris: "Ephemeris", path: Path, overwrite: bool, name: str, number: int) -> None:
    check(path, overwrite, name, number)
    with replacing(path) as temporary:
        temporary.write_bytes(_WRITERS[path.suffix.lower()](ephemeris, name, number))

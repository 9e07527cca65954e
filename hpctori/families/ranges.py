"""Why a period or an energy is not in its row, and which ones are."""

from collections.abc import Sequence
from fractions import Fraction

from hpctori.errors import InputError
from hpctori.families.noble import noble_near


def _resonance_note(rho: float) -> str:
    fraction = Fraction(rho).limit_denominator(30)
    if abs(rho - fraction) > 0.01 / fraction.denominator**2:
        return ""
    return f". A row ends early on a resonance, as {fraction} is: try the noble rho = {noble_near(rho, 2e-3):.15g}"


def require_in_row(name: str, values: Sequence[float], rho: float, start: float, end: float) -> None:
    """For a row between two periodic orbits."""
    low, high = sorted((start, end))
    if outside := [value for value in values if not low < value < high]:
        raise InputError(
            f"{name} = {outside[0]:.10g} is outside the row of rho = {rho:.10g}; "
            f"the valid range is {low:.9g} < {name} < {high:.9g}"
        )


def require_in_open_row(name: str, values: Sequence[float], rho: float, start: float, reached: float) -> None:
    """For a row that leaves one orbit and has no end. `reached` is only as far as it has been followed."""
    way = 1 if reached > start else -1
    if behind := [value for value in values if way * (value - start) <= 0]:
        raise InputError(
            f"{name} = {behind[0]:.10g} is outside the row of rho = {rho:.10g}. The row starts at the first halo orbit "
            f"with that rho, and has {name} {'>' if way > 0 else '<'} {start:.9g}, with no fixed end"
            + (f"; its tori come easily as far as {name} = {reached:.6g}" if name == "T" else "")
        )
    if beyond := [value for value in values if way * (value - reached) >= 0]:
        raise InputError(
            f"{name} = {beyond[0]:.10g} is out of reach in the row of rho = {rho:.10g}. Its tori were found from "
            f"{name} = {start:.9g} to {reached:.9g}, where they became too costly; some may exist further on"
            f"{_resonance_note(rho)}"
        )

"""Naming a torus by a partner: another torus, whose model, units and circular energy it takes."""

from collections.abc import Mapping
from math import isnan
from typing import Any

from hpctori.advice import option
from hpctori.errors import InputError
from hpctori.families.kinds.lissajous import rhos_at_energy
from hpctori.families.noble import noble_near
from hpctori.models.registry import is_shipped
from hpctori.models.three_body import CIRCULAR
from hpctori.orbits.libration import LibrationPoint
from hpctori.request.naming import CLASSICAL
from hpctori.torus import Torus

_FREE = ("family", "point", "branch", "rho", "member", "amplitude", "eccentricity", "length_km", "time_s")


def _energy(partner: Torus) -> float:
    if not any(partner.parameters[name] for name in partner.model.forcing):
        return partner.energy
    if isnan(partner.provenance.circular_energy):
        raise InputError(f"the torus of {option('partner_of')} does not record the energy of its circular torus")
    return partner.provenance.circular_energy


def _like_rho(partner: Torus, energy: float, point: str) -> float:
    """A noble number that is as far into the range of Lissajous tori at `point` as the partner's is into its own."""
    mu = {"mu": partner.parameters["mu"]}
    points = {name: LibrationPoint(CIRCULAR, mu, name) for name in ("L1", "L2")}
    if point not in points:
        raise InputError(f"Lissajous tori of a given energy are around L1 or L2, and not {point}")
    if (span := rhos_at_energy(points[point], energy)) is None:
        raise InputError(f"{point} has no Lissajous tori at the partner's energy, {energy:.10g}")
    own = rhos_at_energy(min(points.values(), key=lambda at: abs(at.state[0] - partner.K[..., 0].mean())), energy)
    share = 0.5
    if own and isinstance(partner.rho, float) and own[0] < partner.rho < own[1]:
        share = min(max((partner.rho - own[0]) / (own[1] - own[0]), 0.02), 0.98)
    width = span[1] - span[0]
    return noble_near(span[0] + share * width, width / 100)


def as_partner(partner: Torus, options: Mapping[str, Any]) -> dict[str, Any]:
    """The options of `request_for`: those that are given, and what the partner implies."""
    given = {name: value for name, value in options.items() if value is not None}
    if stray := sorted(given.keys() - _FREE):
        raise InputError(f"{option(stray[0])} cannot go with {option('partner_of')}, which gives the model and energy")
    model, parameters = partner.model, partner.parameters
    if not is_shipped(model) or any(
        parameters[name] != model.parameters[name] for name in parameters.keys() - {"mu", "e"}
    ):
        raise InputError(f"{option('partner_of')} needs a torus of a shipped model, with its real Sun if it has one")
    energy, family = _energy(partner), given.get("family", "lissajous").lower()
    implied = {"model": model.name, "mu": parameters["mu"], "eccentricity": parameters.get("e")}
    keys = implied | partner.provenance.units.as_keys() | given
    if family in CLASSICAL:
        if given.get("amplitude") not in (None, 0):
            raise InputError(
                f"a torus of {option('amplitude', given['amplitude'])} has another energy than its orbit. Leave that "
                f"out for the orbit itself, or take {option('family', 'quasi-halo')} with {option('rho')}"
            )
        return keys | {"jacobi": -2 * energy, "amplitude": 0}
    if "rho" not in given and family == "quasi-halo":
        raise InputError(f"a quasi-halo partner needs {option('rho')}")
    if "rho" not in given:
        keys["rho"] = _like_rho(partner, energy, str(given.get("point", "L1")).strip().upper())
    return keys | {"energy": energy}

"""Warnings about a config that can be run, but hardly means what its author wanted."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from math import isclose

from hpctori.advice import accepts, option
from hpctori.campaign.config import Config, FamilyConfig, SystemConfig
from hpctori.models.model import Model
from hpctori.models.registry import SHIPPED, is_shipped
from hpctori.models.systems import SYSTEMS, system_with

_KINDS_OF_KEY = {"point": ("lissajous", "quasi-halo"), "branch": ("quasi-halo",), "mode": ("equilibrium",)}


def _overridden(system: SystemConfig, model: Model, target: dict[str, float]) -> Iterator[str]:
    given = system.parameters
    if system.name is not None and "mu" not in model.parameters:
        yield f"the model {model.name!r} has no parameter mu, so name = {system.name!r} does not set it"
    elif system.name is not None and "mu" in given and system_with(given["mu"]) != system.name:
        other = f", which is that of {name}" if (name := system_with(given["mu"])) else ""
        borrowed = "e" in target and "e" not in given and system.eccentricity is None
        yield (
            f"these tori are not of {system.name}: parameters.mu = {given['mu']:g}{other}{',' * bool(other)} overrides "
            f"its mu = {SYSTEMS[system.name].mu:g}{', and only its eccentricity is used' * borrowed}. "
            "Leave out name or parameters.mu"
        )
    for key, parameter in (("mu", "mu"), ("eccentricity", "e")):
        value = getattr(system, key)
        if value is not None and given.get(parameter, value) != value:
            yield f"parameters.{parameter} = {given[parameter]:g} overrides {key} = {value:g}. Leave out one of them"
    if "sun" in target and is_shipped(model) and system_with(target["mu"]) != "earth-moon":
        yield f"the model {model.name!r} has the Sun of the Earth and the Moon, but mu = {target['mu']:g} is not theirs"
    if "model" in system.model_fields_set and system.model.lower() in SHIPPED.keys() - {model.name}:
        yield f"the config names the model {system.model!r}, but the tori are of {model.name!r}, which was passed in"


def _idle(family: FamilyConfig) -> Iterator[str]:
    for key, kinds in _KINDS_OF_KEY.items():
        value = getattr(family, key)
        if family.kind not in kinds and value != FamilyConfig.model_fields[key].default:
            words = option(key, value) if accepts(key) else f"{key} = {value!r}"
            yield f"{words} has no effect on {family.kind} tori: it is for {' and '.join(kinds)} ones"


def cautions(config: Config, model: Model, target: dict[str, float]) -> list[str]:
    found = [*_overridden(config.system, model, target), *_idle(config.family)]
    if is_shipped(model) and (largest := max(config.family.amplitude or [0])) >= 1:
        found.append(f"an amplitude of {largest:g} is not in km: its unit is the distance between the primaries")
    return found


def repeated_rows(nominal: Sequence[float], rhos: Sequence[float]) -> str | None:
    """`rhos` are those of the rows, to which the config's were moved. The rows stay, since the ids depend on them."""
    order = sorted(range(len(rhos)), key=rhos.__getitem__)
    pairs = sorted(sorted(pair) for pair in pairwise(order) if isclose(*(rhos[i] for i in pair), rel_tol=1e-13))
    if not pairs:
        return None
    first, second = pairs[0]
    cure = "List each rho once" if nominal[first] == nominal[second] else "Use a smaller noble_within, or fewer rows"
    more = f", and {len(pairs) - 1} more rows repeat another" * (len(pairs) > 1)
    return (
        f"rows {first} and {second} have the same rho, {rhos[first]:.15g}{more}: their tori are computed twice. {cure}"
    )

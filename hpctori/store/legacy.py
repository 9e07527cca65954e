"""Format versions 1 to 3 stored findings and moves only as English, and a candidate as its place in a list.

This is the one place that reads those sentences, and that remembers those lists. Neither will ever change.
"""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

from hpctori.errors import Finding, Move, Outcome
from hpctori.inputs.quantities import LENGTH
from hpctori.models.systems import Units
from hpctori.store.records import Header, Record

_NUMBER = r"[-+]?[\d.]+(?:e[-+]?\d+)?"
_FIGURES = {
    "divisor": r"divisor (#)",
    "bend": r"bend the torus by (#)",
    "error": r"(?:error (?:at|of)|points are) (#)",
    "estimate": r"(?:about|back at|orbit at) \S+ = (#)",
    "aim": r"torus by .* at \S+ = (#)",
}
# The advice and a restart tell only these reasons apart.
_REASONS = {
    "would bend": "bent",
    "turn back": "turns-back",
    "is near": "near-resonance",
    "normal frequency": "normal-resonance",
    "normal resonance": "normal-gap",
    "bifurcation": "bifurcation",
    "shrinks": "shrinks",
    "would stop decaying": "spectrum",
    "GB of memory": "memory",
}
_SIZE_MOVES = ((0.007, -0.007), (-0.007, 0.007), (-0.016, -0.016), (0.016, -0.016), (-0.016, 0.016), (0.016, 0.016))
_PERIOD_MOVES, _LENGTH_MOVES, _LARGER = (0.003, -0.003, 0.01, -0.01), (0.005, -0.005, 0.015, -0.015), (1.0, 4.0, 25.0)


def _find(pattern: str, text: str) -> re.Match[str] | None:
    return re.search(pattern.replace("#", _NUMBER), text)


def _finding(record: Record, header: Header, section: str) -> Finding:
    cause, text, facts = str(record.outcome), record.detail, dict[str, Any](stage="lift")
    if cause == Outcome.NO_CIRCULAR_TORUS:
        cause, _, text = text.partition(": ")
    if section == "circular" or record.outcome == Outcome.NO_CIRCULAR_TORUS:
        facts["stage"] = "circular"
    facts |= {name: float(found[1]) for name, pattern in _FIGURES.items() if (found := _find(pattern, text))}
    if kappa := _find(r"the resonance \((-?\d+(?:, -?\d+)*)\)", text):
        facts["kappa"] = tuple(map(int, kappa[1].split(",")))
    legs = [name for name, end in header.target.items() if header.start[name] != end]
    reached = dict(zip(header.start, record.parameters, strict=False))
    named = _find(r"(?:about|at) (\S+) = #", text)
    if (parameter := named[1] if named else next(iter(legs), None)) in reached:
        facts |= {"parameter": parameter, "reached": reached[parameter]}
    reason = next((reason for words, reason in _REASONS.items() if words in text), None)
    return Finding.of(cause, reason=reason, text=text, **facts)


def _moves(record: Record, header: Header) -> list[Move]:
    """As far as the sentences give figures. What they do not give is None."""
    text, family = record.detail, header.config["family"]
    units = Units.in_config(header.config)
    units = units.completed(header.target["mu"]) if header.shipped else units

    def length(words: str) -> float:
        return float(units.read(words, LENGTH, "detail"))

    def asked(figure: str) -> float | None:
        values = family.get(figure)
        return values[0] if isinstance(values, list) and len(values) == 1 else None

    moves = []
    if found := _find(r"to avoid the resonance \S+ its orbit's rho is (#), not (#)", text):
        moves.append(Move("rho", float(found[2]), float(found[1]), "noble"))
    if "keeps the period of its orbit" in text:
        moves.append(Move("rho", None, None, "keeps-period"))
    if found := _find(r"moved to ay = (\S+), az = (\S+),", text):
        moves += [Move(name, asked(name), length(found[i]), "other-sizes") for i, name in enumerate(("ay", "az"), 1)]
    if found := _find(r"to keep its \w+, T differs by (#)", text):
        moves.append(Move("period", record.T - float(found[1]), record.T, "keeps-size"))
    elif found := _find(r"orbit whose (\w+) is (#)% (\w+)", text):
        factor = 1 + float(found[2]) / (100 if found[3] in ("larger", "longer") else -100)
        own = asked(found[1]) if found[1] != "period" else None
        moves.append(Move(found[1], own, own and factor * own, "other-orbit", {"share": factor - 1}))
    if found := _find(r"its (ay|az|perilune) is (#(?:km)?)", text):
        moves.append(Move(found[1], asked(found[1]), length(found[2]), "lifted"))
    if "the state is moved" in text:
        moves.append(Move("state", None, None, "closed"))
    return moves


def _fallbacks(family: Mapping[str, Any], amplitude: float) -> list[dict[str, float]]:
    """The moves of a torus's fallbacks, in the order that they had."""
    if family.get("kind") == "lissajous":
        return [{"ay": across, "az": up} for across, up in _SIZE_MOVES]
    if length := next((name for name in ("ay", "az", "perilune") if family.get(name)), None):
        return [{length: move} for move in (_LENGTH_MOVES if amplitude else _LARGER)]
    return [{"period": move} for move in _PERIOD_MOVES]


def upgraded(record: Record, entrance: int, header: Header, section: str) -> Record:
    """`entrance` is the column that stood for the candidate."""
    if section == "plan":
        return record
    family, candidate = header.config["family"], dict[str, Any]()
    fallbacks = _fallbacks(family, record.amplitude) if entrance or section == "steps" else []
    if section == "steps":
        candidate = {"route": entrance, "fallbacks": fallbacks}
    elif section == "circular" and entrance:
        if family.get("kind") in ("lissajous", "quasi-halo"):
            candidate = {"moves": fallbacks[entrance - 1]} if family.get("ay") else {"end": entrance}
        else:
            candidate = {"by_orbit": True, "moves": [{}, *fallbacks][entrance - 1]}
    record = replace(record, candidate=candidate)
    with suppress(ValueError):  # a sentence that was cut short gives nothing
        if record.outcome not in (Outcome.LIFTED, Outcome.COMPUTED, Outcome.UNDER_WAY):
            record = replace(record, finding=_finding(record, header, section))
        if record.fields and record.detail and section == "lifted":
            record = replace(record, moves=tuple(_moves(record, header)))
    return record


def route(stored: Mapping[str, Any], candidates: Sequence[Mapping[str, Any]]) -> Mapping[str, Any]:
    """The candidate of an unfinished lift. The old list began with those that are no fallback, as `candidates` does."""
    if "route" not in stored:
        return stored
    if len(candidates) == 1:
        return candidates[0]
    asked = [candidate for candidate in candidates if not candidate["moves"]]
    fallbacks = [{**asked[-1], "moves": moves} for moves in stored["fallbacks"] if len(candidates) > len(asked)]
    return [*({**candidate, "brief": True} for candidate in asked + fallbacks), *asked][stored["route"]]

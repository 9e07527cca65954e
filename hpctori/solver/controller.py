"""The decisions of Newton's method: when it is done, when it is hopeless, and when the grid must grow.

The controller sees a few numbers for each step, and no torus, so it can be tested on made-up histories. Unless a
name says otherwise, errors and tails are multiples of their bounds: 1 or less is good enough.
"""

from dataclasses import dataclass
from enum import Enum, auto
from math import inf

import numpy as np

from hpctori.errors import Failure, Outcome
from hpctori.numerics.arrays import Array
from hpctori.solver.accuracy import accuracy_for, overstretch
from hpctori.solver.obstacles import Wave
from hpctori.solver.resolution import Bounds, Shape, enlarged, grown, has_one_angle
from hpctori.solver.settings import Settings

# The error to expect of a predictor's guess, when choosing the integrator for its first flow.
_ERROR_OF_A_PREDICTION = 1e-7
# After a stall the integrator's own error may be what is left, so it is made this much smaller.
_CAUTION_AFTER_A_STALL = 1e-2

# A step has stalled if it does not divide the error by this. The second stall ends the solve.
_LEAST_GAIN = 2
# An error over this share of the torus's thickness is large. If a step then gains less than the second figure,
# the guess was too far off, and a shorter continuation step is cheaper than going on.
_LARGE_ERROR, _LEAST_GAIN_IF_LARGE = 2e-3, 4
# The error may rise to this many times its least value so far. A torus of one angle is allowed more, because its
# steps cost little and it often recovers.
_GREATEST_RISE, _GREATEST_RISE_WITH_ONE_ANGLE = 10, 100
# Bundles of length 1 with an absolute error past this are lost.
_LOST_BUNDLES = 30
# A step that bends the torus by more than this is progress, even if the error rises. The count of steps then starts
# again, up to so many times.
_TELLING_BEND, _MOST_FRESH_STARTS = 1e-3, 8
# A slide of more than this is taken only with a sound frame, so the error may have waited for it.
_LONG_SLIDE = 0.03
# A mode is real, and no noise, if a step that leaves it alone changes it by less than this share.
_LASTING = 0.15
# A wave over this share of the bound would break it, at its peaks, however small the rest of the error became.
_SURELY_TOO_LARGE = 0.5
# Bundles that stall within this many times their bound are worth keeping.
NEARLY = 1000

# From errors under these, one more step nearly always brings the torus and the bundles within their bounds.
_ONE_STEP_AWAY = (10, 400)
# From an error under this share of the thickness, and this one of the bundles, Newton's method is converging.
_IN_REACH = (5e-3, 0.15)

# A tail over this share of the error would hold back the next step.
_TELLING_TAIL = 0.02
# On fewer points than this in an angle, the estimate of the tail is unreliable.
_FEW_POINTS = 16
# When a stall has no clear cause, the grid grows as if its tail were this many times the error.
_PRESUMED_TAIL = 100

_TORUS, _BUNDLES = 0, 1


@dataclass(frozen=True)
class Reading:
    """What one flow of the grid shows."""

    errors: tuple[float, float]  # of the torus with its held quantities, and of the bundles
    absolute_errors: tuple[float, float]  # of the torus and of the bundles, not divided by their bounds
    thickness: float
    stretch: float
    shape: Shape
    internal_angles: int
    round_off: tuple[float, float] = (0, 0)  # absolute errors under these may be nothing else
    bend: float = 0.0  # of the step that would follow
    needs: Shape = ()  # the grid for that step's harmonics
    worst: Wave | None = None  # the most bent of the modes that must be corrected


@dataclass(frozen=True)
class Accept:
    """The corrected torus is taken to be within its bounds, without another flow to prove it."""


@dataclass(frozen=True)
class Settle:
    """The torus is not within both bounds, but as near as it will come: at round-off, or with bundles just short."""


@dataclass(frozen=True)
class GoOn:
    """Take another step from the corrected torus, on this grid."""

    shape: Shape


Decision = Accept | Settle | GoOn


class Ending(Enum):
    """What the caller needs of the last step."""

    PROVEN = auto()  # a flow that shows the torus within its bounds
    EXPECTED = auto()  # only that it most likely is: the caller measures it, or needs no more
    IN_REACH = auto()  # only that Newton's method is converging, since a tighter solve follows


class Controller:
    """Steers one solve. For each step call `accuracy`, then `is_done`, then `decide`. The last two may raise Failure.

    `predicted` says that the guess comes from a predictor. It gets at least one step, which removes any drift of its
    phases.
    """

    def __init__(
        self, bounds: Bounds, settings: Settings, *, predicted: bool = False, ending: Ending = Ending.PROVEN
    ) -> None:
        self._bounds, self._settings = bounds, settings
        self._step_is_owed, self._ending = predicted, ending
        self._history: list[Reading] = []
        self._first = 0  # in the history, the first reading that later ones are compared with
        self._expected_error = _ERROR_OF_A_PREDICTION if predicted else 0.0
        self._caution = 1.0
        self._refinements = self._stalls = self._fresh_starts = 0
        self._refined_for_a_stall = self._refined_at_round_off = self._starved = False

    @property
    def steps(self) -> int:
        return len(self._history) - 1

    def accuracy(self, stretch: float) -> float:
        """The integrator's tolerance for the next flow."""
        return accuracy_for(max(self._bounds.torus, self._expected_error) * self._caution, stretch)

    def is_done(self, reading: Reading) -> bool:
        """Whether the torus that was just flowed is within its bounds."""
        before = self._history[-1] if self._history else None
        self._history.append(reading)
        if np.max(reading.errors) <= 1 and not self._step_is_owed and self._flow_was_accurate():
            return True
        if (wave := self._blocking_wave()) and wave.error > _SURELY_TOO_LARGE * self._bounds.torus:
            raise wave.failure()
        bent = before is not None and before.bend > _TELLING_BEND and not self._is_large()
        if bent and self._fresh_starts < _MOST_FRESH_STARTS:
            self._fresh_starts, self._first = self._fresh_starts + 1, self.steps
        if self._is_hopeless():
            raise self._stalling()
        return False

    def decide(self, tails: Array) -> Decision:
        """What to do with the correction of that torus.

        `tails` has shape (2, angles). It is the part of the errors, of the torus and of the bundles, that no
        correction on this grid can remove.
        """
        now, settings = self._history[-1], self._settings
        if self._is_one_step_away(tails):
            return Accept()
        self._expected_error, self._step_is_owed = _error_after_a_step(now), False

        stalled = self._has_stalled()
        if stalled and self._can_settle() and self._refined_for_a_stall:
            return Settle()
        excess, shape = self._excess(tails, stalled and not self._is_at_round_off()), now.shape
        if self._is_at_round_off() and self._refined_at_round_off:  # its tails are noise too
            excess *= 0
        if self._refinements < settings.max_refinements:
            shape = grown(shape, now.thickness, excess, self._bounds, settings)
            shape = enlarged(shape, now.shape, now.needs, settings)
        self._starved = shape == now.shape and bool(excess.max(initial=0) > 1)
        if shape != now.shape:
            self._refinements += 1
            self._refined_for_a_stall, self._refined_at_round_off = stalled, self._is_at_round_off()
            return GoOn(shape)

        self._stalls += stalled
        self._caution = _CAUTION_AFTER_A_STALL if self._stalls else 1.0
        if self._stalls <= 1 and self.steps - self._first < settings.max_newton_steps + self._refinements:
            return GoOn(shape)
        if self._can_settle():
            return Settle()
        raise self._stalling()

    def _blocking_wave(self) -> Wave | None:
        """A mode that is too bent to correct, and has outlasted the last step."""
        before, now = ([None] + [reading.worst for reading in self._history])[-2:]
        if before is None or now is None or before.kappa != now.kappa or abs(now.error / before.error - 1) > _LASTING:
            return None
        return now if min(before.bend, now.bend) > self._settings.max_bend else None

    def _stalling(self) -> Failure:
        error, shape = self._history[-1].absolute_errors[_TORUS], self._history[-1].shape
        if wave := self._blocking_wave():
            return wave.failure()
        if self._starved:
            if self._refinements == self._settings.max_refinements and not self._settings.grid:
                return Failure(Outcome.GRID_LIMIT, reason="refinements", grid=shape, refinements=self._refinements)
            return Failure(Outcome.GRID_LIMIT, reason="coarse", grid=shape)
        return Failure(Outcome.NO_CONVERGENCE, reason="stalls", error=error)

    @property
    def _previous_errors(self) -> tuple[float, float]:
        return self._history[-2].errors if self.steps > self._first else (inf, inf)

    @property
    def _lagging(self) -> int:
        """The error to watch: the torus's until it is within its bound, and then that of the bundles."""
        return _BUNDLES if self._history[-1].errors[_TORUS] <= 1 else _TORUS

    def _flow_was_accurate(self) -> bool:
        """Whether the last flow could have seen an error as small as the bound."""
        stretch = self._history[-1].stretch
        return self.accuracy(stretch) <= accuracy_for(self._bounds.torus, stretch)

    def _is_one_step_away(self, tails: Array) -> bool:
        now = self._history[-1]
        torus, bundles = now.absolute_errors
        in_reach = torus < _IN_REACH[0] * (now.thickness or inf) and bundles < _IN_REACH[1]
        if self._ending != Ending.EXPECTED or not in_reach:
            return in_reach and self._ending == Ending.IN_REACH
        close = all(error < limit for error, limit in zip(now.errors, _ONE_STEP_AWAY, strict=True))
        gentle = now.bend < self._bounds.bundle  # the bundles lag behind by about the bend
        return close and gentle and bool(tails.max(initial=0) < 1) and self._flow_was_accurate()

    def _is_at_round_off(self) -> bool:
        now = self._history[-1]
        return now.absolute_errors[self._lagging] < now.round_off[self._lagging]

    def _can_settle(self) -> bool:
        now = self._history[-1]
        return self._is_at_round_off() or (self._lagging == _BUNDLES and now.errors[_BUNDLES] < NEARLY)

    def _has_stalled(self) -> bool:
        lagging, previous = self._lagging, self._previous_errors
        if previous[_TORUS] == inf or self._history[-2].shape != self._history[-1].shape:
            return False  # the last step was on a coarser grid, whose tail is still there
        if lagging == _BUNDLES and previous[_TORUS] > 1:  # they converge one step after the torus
            return False
        return self._history[-1].errors[lagging] > max(1, previous[lagging] / _LEAST_GAIN)

    def _is_large(self) -> bool:
        now = self._history[-1]
        return now.absolute_errors[_TORUS] > _LARGE_ERROR * now.thickness > 0

    def _is_hopeless(self) -> bool:
        now = self._history[-1]
        if not now.absolute_errors[_BUNDLES] < _LOST_BUNDLES * overstretch(now.stretch) ** 2:
            return True
        error = now.errors[_TORUS]
        best = max(1, min((reading.errors[_TORUS] for reading in self._history[self._first : -1]), default=inf))
        if has_one_angle(now.shape):
            return error > _GREATEST_RISE_WITH_ONE_ANGLE * best
        slow = error > max(1, self._previous_errors[_TORUS] / _LEAST_GAIN_IF_LARGE)
        waited_for_a_slide = now.bend > _LONG_SLIDE
        return (self._is_large() and slow and not waited_for_a_slide) or error > _GREATEST_RISE * best

    def _excess(self, tails: Array, stalled: bool) -> Array:
        """For each angle, the part of the error that is blamed on its grid."""
        now, lagging = self._history[-1], self._lagging
        errors = np.array(now.errors)
        excess = np.where(tails > _TELLING_TAIL * errors[:, None], tails, 0).max(0, initial=0)
        if not stalled or not len(excess):
            return excess
        # Once the torus has converged, the bundles' equation is linear, and only the grid can stall it.
        if lagging == _BUNDLES or tails[_TORUS].max() > _TELLING_TAIL * errors[_TORUS]:
            excess[tails[lagging].argmax()] += errors[lagging]
        else:
            # The tails see nothing, but they are only estimates. Where a finer grid costs little, try one anyway.
            worth_trying = (np.array(now.shape[: now.internal_angles]) < _FEW_POINTS) | has_one_angle(now.shape)
            excess[: now.internal_angles] += _PRESUMED_TAIL * errors[_TORUS] * worth_trying
        return excess


def _error_after_a_step(reading: Reading) -> float:
    """A hopeful estimate, by quadratic convergence. Too low a figure costs only a more accurate flow than needed."""
    error = reading.absolute_errors[_TORUS]
    return 0.01 * error * min(1.0, 10 * error / max(reading.thickness, 1e-300))

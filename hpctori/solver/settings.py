"""The tolerances and limits of the solver: the `[solver]` table of a config."""

from math import log10, prod
from typing import Annotated, Any, Self

from pydantic import Field, SerializerFunctionWrapHandler, field_validator, model_serializer, model_validator

from hpctori.inputs.keys import Table

TOLERANCE_FLOOR = 5e-15
MAX_GRID_SIZE = 8192
MAX_GRID_POINTS = 2**24
# The default bound on the error of the bundles, in tolerances.
BUNDLE_TOLERANCES = 1e4

# A resonance that bends a torus by more than this is a verdict. Past it, tori are costly, and half of them fail.
_MAX_BEND = 0.5
_NEWER = (("max_bend", _MAX_BEND), ("keep_furthest", False))

GridSize = Annotated[int, Field(ge=1, le=MAX_GRID_SIZE)]


class Settings(Table):
    """The comments give each key's name in Algorithm 3.4.1 of the paper."""

    tolerance: float = Field(default=1e-9, gt=0, le=1e-3)  # epsilon_K
    bundle_tolerance: float | None = Field(default=None, gt=0, le=10)  # epsilon_W; by default 1e4 tolerances
    tail_tolerance: float | None = Field(default=None, gt=0)  # epsilon_t; by default the tolerance
    tail_factor: float | None = Field(default=None, gt=0, lt=0.5)  # r_t; by default the filter factor
    filter_factor: float = Field(default=0.45, ge=0.25, lt=0.5)  # r_f
    max_newton_steps: int = Field(default=8, ge=1, le=100)  # n_max
    desired_newton_steps: int = Field(default=5, ge=1, le=100)  # n_des
    max_halvings: int = Field(default=5, ge=0, le=50)  # n_epsilon
    max_refinements: int = Field(default=8, ge=0, le=50)  # n_t
    first_step: float = Field(default=1.0, gt=0, le=1)  # Delta epsilon, as a fraction of the whole way
    segments: int | None = Field(default=None, ge=1, le=64)  # m; by default chosen from the multiplier
    external_grid: int = Field(default=8, ge=4, le=MAX_GRID_SIZE)  # the first N2
    max_grid: int = Field(default=1024, ge=8, le=MAX_GRID_SIZE)
    grid: tuple[GridSize, ...] | None = None
    effort: float = Field(default=1.0, gt=0, le=1e6)
    symmetry: bool = True
    max_bend: float = Field(default=_MAX_BEND, gt=0, le=100)
    keep_furthest: bool = False

    @field_validator("tolerance")
    @classmethod
    def _above_the_floor(cls, tolerance: float) -> float:
        if tolerance < TOLERANCE_FLOOR:
            raise ValueError(f"is under the round-off floor of double precision; the least is {TOLERANCE_FLOOR:g}")
        return tolerance

    @model_validator(mode="after")
    def _grid_fits_in_memory(self) -> Self:
        if self.fixed_points > MAX_GRID_POINTS:
            raise ValueError(f"a grid of {self.fixed_points} points is over the limit of {MAX_GRID_POINTS}")
        return self

    @model_serializer(mode="wrap")
    def _as_format_1_has_it(self, usual: SerializerFunctionWrapHandler) -> dict[str, Any]:
        """The files of one run must all store the same config, so a newer key is left out at its default."""
        return {key: value for key, value in usual(self).items() if (key, value) not in _NEWER}

    def with_a_free_grid(self) -> Self:
        return self.model_copy(update={"grid": None})

    @property
    def bundle_bound(self) -> float:
        return self.bundle_tolerance or BUNDLE_TOLERANCES * self.tolerance

    @property
    def digits(self) -> float:
        """How many digits the tolerance asks of a torus of the usual size, 0.01."""
        return log10(0.01 / self.tolerance)

    @property
    def fixed_points(self) -> int:
        """The size of the grid that the user has fixed, or 0."""
        return prod(self.grid) if self.grid else 0

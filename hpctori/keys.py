"""What all the tables of keys share, whether they are read from a config, from flags or from keywords."""

from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

MAX_TORI = 1_000_000
MAX_ROWS = 10_000


class Table(BaseModel):
    """Each field is a key, with its range and its default. Any other key is refused."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


def _lower(value: Any) -> Any:
    return value.strip().lower() if isinstance(value, str) else value


def _listed(value: Any) -> Any:
    return [value] if isinstance(value, int | float | str) else value


AnyCase = BeforeValidator(_lower)
OneOrMore = BeforeValidator(_listed)  # a single value stands for a list of one
Positives = Annotated[list[Annotated[float, Field(gt=0, le=1e9)]], OneOrMore, Field(min_length=1, max_length=MAX_ROWS)]

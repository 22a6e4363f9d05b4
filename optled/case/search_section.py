"""The [search] table of a case file."""

import math
from itertools import pairwise
from numbers import Real
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from optled import limits
from optled.case.section import Positive, Section

_MOST_VALUES = 10_000


def _is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and abs(float(value)) < 1e15


def _expand(part: Any) -> list[float]:
    if _is_number(part):
        return [part]
    if not isinstance(part, dict) or not {"from", "to"} <= part.keys() <= {"from", "to", "step"}:
        raise ValueError(
            f"{part!r} is neither a finite number nor a range, {{ from = 3, to = 12, step = 3 }}"
        )
    first = part["from"]
    last = part["to"]
    step = part.get("step", 1)
    if not all(map(_is_number, (first, last, step))) or step <= 0 or last < first:
        raise ValueError("a range needs numbers, with from at most to, and a step above 0")
    if (last - first) / step >= _MOST_VALUES:
        raise ValueError(f"this range is past the limit of {_MOST_VALUES:,} values; use a larger step")
    return [round(first + step * n, 12) for n in range(math.floor((last - first) / step + 1e-9) + 1)]


def _values(grid: Any) -> list[float]:
    """A number, a range, or a list of both, as sorted distinct values."""
    parts = grid if isinstance(grid, list | tuple | range) else [grid]
    if not 1 <= len(parts) <= _MOST_VALUES:
        raise ValueError(f"give from 1 to {_MOST_VALUES:,} values, or leave it out")
    values: set[float] = set()
    for part in parts:
        values.update(_expand(part))
        if len(values) > _MOST_VALUES:
            raise ValueError(f"these ranges are past the limit of {_MOST_VALUES:,} values; use larger steps")
    return sorted(values)


Counts = Annotated[tuple[Annotated[int, Field(ge=1, le=10**6)], ...], BeforeValidator(_values)]
Probability = Annotated[float, Field(gt=0, lt=1)]
Replications = Annotated[int, Field(ge=2, le=limits.REPLICATIONS)]


class SearchSection(Section):
    first: Counts | None = None
    interval: Counts | None = None
    zones: Counts | None = None
    threshold: Annotated[tuple[Probability, ...], BeforeValidator(_values)] | None = None
    stages: Annotated[tuple[Replications, ...], Field(min_length=1, max_length=64)] | None = None
    alpha: float = Field(0.05, gt=0, le=0.5)
    race_by: tuple[Literal["first", "interval", "zones", "threshold"], ...] = ()
    patience: int = Field(8, ge=1)
    delta: Positive | None = None
    bounds: bool = True
    filter: Literal["moment", "enkf"] = "moment"
    replications: Replications | None = None
    budget: Annotated[int, Field(ge=100, le=100 * limits.REPLICATIONS)] | None = None
    block_step: Annotated[int, Field(ge=1, le=limits.HORIZON_MONTHS)] | None = None
    longest_gap: Annotated[int, Field(ge=1, le=limits.HORIZON_MONTHS)] | None = None

    @field_validator("stages")
    @classmethod
    def _rising(cls, stages: tuple[int, ...] | None) -> tuple[int, ...] | None:
        if stages and any(a >= b for a, b in pairwise(stages)):
            raise ValueError("each stage must have more replications than the one before")
        return stages

    @model_validator(mode="after")
    def _can_be_searched(self) -> Self:
        size = math.prod(
            len(grid or (1,)) for grid in (self.first, self.interval, self.zones, self.threshold)
        )
        if size > limits.CANDIDATES:
            raise ValueError(
                f"{size:,} candidates is past the limit of {limits.CANDIDATES:,}; thin the grids"
            )
        if self.delta is not None and self.race_by:
            raise ValueError("delta's guarantee needs one race for all candidates; remove delta or race_by")
        return self

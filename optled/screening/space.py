"""Any Optuna space as a unit cube, as far as trials have shown it.

A candidate's position gives each of its parameters a number from 0 to 1. A parameter that it does not use, as
in a conditional space, has none.
"""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from optuna.distributions import BaseDistribution, CategoricalDistribution, FloatDistribution, IntDistribution

from optled.arrays import Floats

Position = dict[str, float]
Numeric = FloatDistribution | IntDistribution


def _ends(distribution: Numeric) -> tuple[float, float]:
    """Half a step beyond each end, so that the first and last values get their share."""
    half = (distribution.step or 0) / 2
    low, high = distribution.low - half, distribution.high + half
    return (math.log(low), math.log(high)) if distribution.log else (low, high)


def _internal(distribution: BaseDistribution, units: Floats) -> Floats:
    """The values at some positions, in Optuna's internal form."""
    if isinstance(distribution, CategoricalDistribution):
        return np.minimum(np.floor(units * len(distribution.choices)), len(distribution.choices) - 1)
    assert isinstance(distribution, Numeric)
    low, high = _ends(distribution)
    values = low + units * (high - low)
    if distribution.log:
        values = np.exp(values)
    if step := distribution.step:
        values = distribution.low + step * np.round((values - distribution.low) / step)
    return np.clip(values, distribution.low, distribution.high)


def _units(distribution: BaseDistribution, internal: Floats) -> Floats:
    if isinstance(distribution, CategoricalDistribution):
        return (internal + 0.5) / len(distribution.choices)
    assert isinstance(distribution, Numeric)
    low, high = _ends(distribution)
    if low == high:
        return np.full_like(internal, 0.5)
    # A candidate that the user entered may lie outside the range.
    internal = np.clip(internal, distribution.low, distribution.high)
    return ((np.log(internal) if distribution.log else internal) - low) / (high - low)


def value_at(distribution: BaseDistribution, unit: float) -> Any:
    return distribution.to_external_repr(float(_internal(distribution, np.array(unit))))


def position_of(params: Mapping[str, Any], distributions: Mapping[str, BaseDistribution]) -> Position:
    return {
        name: float(_units(distributions[name], np.array(distributions[name].to_internal_repr(value), float)))
        for name, value in params.items()
    }


class Cube:
    """Positions as rows, with a column for each parameter and NaN where a candidate does not use it."""

    def __init__(self, distributions: Mapping[str, BaseDistribution]) -> None:
        self.names = sorted(distributions)
        self._distributions = [distributions[name] for name in self.names]
        self.is_choice = np.array([isinstance(one, CategoricalDistribution) for one in self._distributions])

    def row(self, position: Position) -> Floats:
        return np.array([position.get(name, np.nan) for name in self.names])

    def position(self, row: Floats) -> Position:
        return {
            name: unit for name, unit in zip(self.names, row.tolist(), strict=True) if not math.isnan(unit)
        }

    def key(self, row: Floats) -> str:
        """The same for positions that differ only by rounding."""
        return np.nan_to_num(row, nan=-1).round(9).tobytes().hex()

    def snapped(self, rows: Floats) -> Floats:
        """The nearest positions that have values."""
        columns = zip(self._distributions, np.clip(rows, 0, 1).T, strict=True)
        return np.column_stack([_units(one, _internal(one, units)) for one, units in columns])

    def squared_gaps(self, rows: Floats, others: Floats) -> Floats:
        """(columns, rows, others). Unlike choices are a whole side apart. What is unused lies midway."""
        first, second = np.nan_to_num(rows.T, nan=0.5), np.nan_to_num(others.T, nan=0.5)
        gaps = (first[:, :, None] - second[:, None, :]) ** 2
        gaps[self.is_choice] = gaps[self.is_choice] > 0
        return gaps

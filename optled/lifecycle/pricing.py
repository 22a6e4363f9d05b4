"""What a run costs its owner: the present cost of everything, beside the share of months that fall short."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from optled.arrays import Floats
from optled.core.system import COST, standard_error
from optled.lifecycle import ledger
from optled.lifecycle.building import Building
from optled.lifecycle.kinds import firsts_of, kinds_of, pooled
from optled.lifecycle.ledger import PARTS
from optled.report.page import amount

# The first is what a policy is chosen by: the upkeep, which is `cost`, plus the electricity.
COLUMNS = (
    *("running", "cost", *PARTS, "electricity", "kwh", "discounted_kwh"),
    *("visits", "readings", "replacements", "cleanings", "shortfall"),
)
# Fresh runs take turns among so many scrambles of the shared unknowns.
SCRAMBLES = 16
# Standard errors that are small enough: of the upkeep, as a share, and of the worst year's shortfall.
_EXACT_COST, _EXACT_SHORTFALL = 0.02, 0.0035
# What is counted in each year.
COUNTS = ("visits", "replacements", "cleanings")
# The columns of a ledger that follow a group's first room, and so do not add up.
_OF_ONE_ROOM = [ledger.LIGHT, ledger.FIRST_SHORT]
# With more groups than this, monthly light would fill the memory, so it is kept every few months.
_MOST_GROUPS_MONTHLY = 4
_SPARSE_MONTHS = 6
_UNPRINTED = 0.0005
_SELDOM = "In 19 cases of 20, no month falls short."
LOWERED = (
    "That is against the uniformity that a room is held to. Against the one required, it always falls short."
)


def depth_in_words(shortfall: Mapping[str, float]) -> list[str]:
    """Nothing if no month falls short, and the chance of one is too small to print."""
    months = round(shortfall["months_95"])
    how_many = f"In 1 case of 20, {months} or more months fall short."
    how_far = f"A short month lacks {shortfall['depth']:.0f} lx on average."
    if not months and not shortfall["depth"]:  # no run had one, though some may have had a chance of it
        return [] if shortfall["overall"] < _UNPRINTED else [_SELDOM]
    return [
        how_many if months else _SELDOM,
        how_far if round(shortfall["depth"]) else "A short month is only just too dim, or else too uneven.",
    ]


@dataclass(frozen=True)
class LifeCycleEvaluation:
    """A policy's means over the horizon, under the life-cycle objective. Costs are in the case's currency.

    Attributes:
        mean: The present cost of the upkeep.
        se: The standard error of `mean`.
        breakdown: Its four parts: `monitoring`, `call_outs`, `replacement` and `cleaning`.
        shortfall: The worst room's share of months that fall short, `overall` and in its `worst_year`. Also
            `months_95`, the months short in the worst life of 20, and `depth`, the mean lux missing in a
            short month. Each is the greatest of any room.
        yearly: The even spending a year that has the same present cost.
        percentile_95: The present cost that one run in twenty exceeds.
        visits: The number of visits.
        readings: The number of points read.
        replacements: The number of luminaires replaced.
        cleanings: The number of times that a room is cleaned.
        replications: The number of runs that were averaged.
        rooms: A dict for each room, with its shortfall and its share of the cost.
        notes: A warning for each room that is too uneven even when new, and so is judged on less.
        electricity: Its present cost. This and the rest are None unless the case has a price for it.
        purchase: The price of the first luminaires.
        total: The sum of `purchase`, `electricity` and `mean`.
        total_se: Its standard error.
        kwh: The energy drawn up to the horizon.
    """

    mean: float
    se: float
    breakdown: dict[str, float]
    shortfall: dict[str, float]
    yearly: float
    percentile_95: float
    visits: float
    readings: float
    replacements: float
    cleanings: float
    replications: int
    rooms: list[dict[str, Any]] = field(repr=False)
    notes: list[str] = field(default_factory=list)
    electricity: float | None = None
    purchase: float | None = None
    total: float | None = None
    total_se: float | None = None
    kwh: float | None = None

    def to_json(self) -> dict[str, Any]:
        """The same as plain values."""
        return {key: value for key, value in asdict(self).items() if value is not None}

    def in_words(self) -> list[str]:
        parts = ", ".join(
            f"{name.replace('_', '-')} {amount(value)}" for name, value in self.breakdown.items()
        )
        short = self.shortfall
        whole = []
        if self.total is not None:
            whole.append(
                f"With {amount(self.electricity or 0)} for {self.kwh:,.0f} kWh and "
                f"{amount(self.purchase or 0)} for the first luminaires, the total is {amount(self.total)}."
            )
        return [
            f"The present cost{' of upkeep' * bool(whole)} is {amount(self.mean)} (standard error "
            f"{amount(self.se)}), from {self.replications} runs.",
            f"{parts.capitalize()}.",
            *whole,
            f"{short['overall']:.1%} of months fall short, and {short['worst_year']:.1%} in the worst year.",
            *depth_in_words(short),
            *[LOWERED] * bool(self.notes),
        ]

    def warnings(self) -> list[str]:
        return self.notes


class LifeCyclePricing:
    """An outcome has `COLUMNS`, and then the arrays of `blocks`, flattened.

    missed      each group's share of months under its aim, by year. Without `detail`, this is all
    short       the same under its requirement
    spending    each part of the upkeep by year, undiscounted
    energy      kWh by year
    group_cost  each group's upkeep, with an even share for each room of the visits and call-outs
    group_power each group's present cost of electricity
    light       the mean lux of each group's first room in `light_months`
    months      the months in which each group's first room falls short
    missing     the lux that it lacks in those, added up
    counts      `COUNTS` by year

    These are the groups of `groups`, which has one for each kind of room. `kinds` has each of the building's.
    """

    def __init__(
        self,
        building: Building,
        *,
        detail: bool = False,
        actual: Building | None = None,
        scrambles: int | None = SCRAMBLES,
    ) -> None:
        self.scrambles = scrambles
        self._building = building
        self.kinds = kinds_of(building, actual)
        building = pooled(building, self.kinds)
        self.groups = groups = building.groups
        self._prices, self._power_prices = np.split(ledger.price_table(building), [len(PARTS)], axis=2)
        self._discounting = building.prices.weights(building.horizon)
        self._rooms = np.array([group.count for group in groups])
        self._required = np.array([group.requirement.illuminance for group in groups], float)
        self._luminaires_a_room = np.array([len(group.room.fleet.luminaires) for group in groups])
        year_starts = np.arange(1, building.horizon + 1, 12)
        self._months_in_year = np.diff([*year_starts, building.horizon + 1])
        self._year_starts = np.r_[0, year_starts[1:]]  # a site's plan may spend in its month 0
        # At a site, work on an anniversary belongs to the year that then begins, as in its status.
        self._budget_starts = year_starts - 1 if building.present else self._year_starts
        step = 1 if len(self.kinds) <= _MOST_GROUPS_MONTHLY else _SPARSE_MONTHS
        self.light_months = np.arange(1, building.horizon + 1, step)
        self.blocks: dict[str, tuple[int, ...]] = {"missed": (len(groups), building.years)}
        if detail:
            self.blocks |= {
                "short": (len(groups), building.years),
                "spending": (building.years, len(PARTS)),
                "energy": (building.years,),
                "group_cost": (len(groups),),
                "group_power": (len(groups),),
                "light": (len(groups), len(self.light_months)),
                "months": (len(groups),),
                "missing": (len(groups),),
                "counts": (building.years, len(COUNTS)),
            }
        self.size = len(COLUMNS) + sum(map(math.prod, self.blocks.values()))

    def block(self, outcomes: Floats, name: str) -> Floats:
        start = len(COLUMNS)
        for other, shape in self.blocks.items():
            stop = start + math.prod(shape)
            if other == name:
                return outcomes[..., start:stop].reshape(*outcomes.shape[:-1], *shape)
            start = stop
        raise KeyError(name)

    def price(self, tallies: Floats) -> Floats:
        """From ledgers, (runs, groups, months, columns), to (runs, `size`). Kinds may be pooled already."""
        # Subscripts: run, group, month, year, counted quantity and part of the cost.
        ledgers = self._by_kind(tallies.astype(np.float32, copy=False))  # as the compiled loop keeps them
        present = np.einsum("rgmq,m->rgq", ledgers, self._discounting)
        parts = np.einsum("rgq,gqp->rp", present, self._prices)
        power = np.einsum("rgq,gqp->rg", present, self._power_prices)
        yearly = np.add.reduceat(ledgers, self._year_starts, axis=2, dtype=float)
        totals = yearly.sum(axis=1)
        rooms_cleaned = (yearly[..., ledger.CLEANED] / self._luminaires_a_room[:, None]).sum(axis=1)
        replaced = totals[..., ledger.REPLACED :: ledger.BY_TYPE].sum(axis=-1)
        counts = np.stack([totals[..., ledger.VISITS], replaced, rooms_cleaned], axis=-1)
        room_months = self._rooms[:, None] * self._months_in_year
        blocks = {"missed": yearly[..., ledger.MISSED] / room_months}
        if "short" in self.blocks:
            budgeted = np.add.reduceat(ledgers, self._budget_starts, axis=2, dtype=float)
            is_short = ledgers[..., ledger.FIRST_SHORT]
            lacking = np.maximum(self._required[:, None] - ledgers[..., ledger.LIGHT], 0)
            blocks |= {
                "months": is_short.sum(axis=2, dtype=float),
                "missing": (is_short * lacking).sum(axis=2),
                "short": yearly[..., ledger.SHORT] / room_months,
                "spending": np.einsum("rgyq,gqp->ryp", budgeted, self._prices),
                "energy": totals[..., ledger.ENERGY],
                "group_cost": self._group_costs(present),
                "group_power": power,
                "light": ledgers[:, :, self.light_months, ledger.LIGHT],
                "counts": counts,
            }
        visits, replacements, cleanings = counts.sum(axis=1).T
        readings = totals[..., ledger.READINGS].sum(axis=1)
        shortfall = totals[..., ledger.SHORT].sum(axis=1) / room_months.sum()
        upkeep = parts.sum(axis=1)
        electricity = power.sum(axis=1)
        columns = [upkeep + electricity, upkeep, parts, electricity, totals[..., ledger.ENERGY].sum(axis=1)]
        columns += [present[..., ledger.ENERGY].sum(axis=1)]
        columns += [visits, readings, replacements, cleanings, shortfall]
        return np.column_stack([*columns, *(blocks[name].reshape(len(ledgers), -1) for name in self.blocks)])

    def _by_kind(self, ledgers: Floats) -> Floats:
        if len(self.groups) == ledgers.shape[1]:
            return np.ascontiguousarray(ledgers)
        firsts = firsts_of(self.kinds)
        totals = np.ascontiguousarray(ledgers[:, firsts])
        of_one_room = totals[..., _OF_ONE_ROOM]
        for group in np.delete(np.arange(len(self.kinds)), firsts):
            totals[:, self.kinds[group]] += ledgers[:, group]
        totals[..., _OF_ONE_ROOM] = of_one_room
        return totals

    def _group_costs(self, present: Floats) -> Floats:
        costs = np.einsum("rgq,gq->rgq", present, self._prices.sum(axis=2))
        crew = costs[:, 0, [ledger.VISITS, ledger.CALL_OUTS]].sum(axis=1, keepdims=True)
        return costs[..., ledger.READINGS :].sum(axis=2) + crew * self._rooms / self._rooms.sum()

    def summarise(self, outcomes: Floats) -> LifeCycleEvaluation:
        building = self._building
        means = outcomes.mean(axis=0)
        named = dict(zip(COLUMNS, means.tolist(), strict=False))
        short = self.block(means, "short")
        shortfall = {
            "overall": np.average(short, axis=1, weights=self._months_in_year),
            "worst_year": short.max(axis=1),
            "months_95": np.quantile(self.block(outcomes, "months"), 0.95, axis=0),
            "depth": self.block(means, "missing") / np.maximum(self.block(means, "months"), 1e-300),
        }
        costs = self.block(means, "group_cost") / self._rooms
        power = self.block(means, "group_power") / self._rooms
        upkeep = outcomes[:, COLUMNS.index("cost")]
        whole = self._whole_cost(named["cost"], named["electricity"], building.purchase)
        if whole:
            whole |= {"total_se": standard_error(outcomes[:, COST], self.scrambles), "kwh": named["kwh"]}
        purchases = [0.0 if building.present else group.purchase for group in self.groups]
        rooms = [
            {
                "name": name,
                "cost": float(costs[kind]),
                "shortfall": {key: float(values[kind]) for key, values in shortfall.items()},
            }
            | self._whole_cost(costs[kind], power[kind], purchases[kind])
            for kind, group in zip(self.kinds, building.groups, strict=True)
            for name in group.names
        ]
        return LifeCycleEvaluation(
            mean=named["cost"],
            se=standard_error(upkeep, self.scrambles),
            breakdown={part: named[part] for part in PARTS},
            shortfall={key: float(values.max()) for key, values in shortfall.items()},
            yearly=building.prices.yearly(named["cost"], building.horizon),
            percentile_95=float(np.quantile(upkeep, 0.95)),
            visits=named["visits"],
            readings=named["readings"],
            replacements=named["replacements"],
            cleanings=named["cleanings"],
            replications=len(outcomes),
            rooms=rooms,
            notes=[remark for group in building.groups for remark in group.remarks],
            **whole,
        )

    def is_exact(self, outcomes: Floats) -> bool:
        upkeep = outcomes[:, COLUMNS.index("cost")]
        shares = (self.block(outcomes, name).reshape(len(outcomes), -1) for name in ("short", "missed"))
        worst_years = (share[:, share.mean(axis=0).argmax()] for share in shares)
        return standard_error(upkeep, self.scrambles) <= _EXACT_COST * upkeep.mean() and all(
            standard_error(year, self.scrambles) <= _EXACT_SHORTFALL for year in worst_years
        )

    def _whole_cost(self, upkeep: float, electricity: float, purchase: float) -> dict[str, float]:
        if self._building.prices.electricity is None:
            return {}
        total = upkeep + electricity + purchase
        return {"electricity": float(electricity), "purchase": float(purchase), "total": float(total)}

    def table(self, outcomes: Floats) -> dict[str, Floats]:
        table = dict(zip(COLUMNS, outcomes.T, strict=False))
        running, electricity, kwh = (table.pop(name) for name in ("running", "electricity", "kwh"))
        del table["discounted_kwh"]
        table["monitoring_cost"] = table["monitoring"]
        if self._building.prices.electricity is not None:
            purchase = np.full(len(outcomes), self._building.purchase)
            table |= {
                "electricity": electricity,
                "purchase": purchase,
                "total": running + purchase,
                "kwh": kwh,
            }
        return table

    def by_year(self, outcomes: Floats) -> dict[str, Floats]:
        """The mean spending, undiscounted, and the worst room's shortfall."""
        spending = self.block(outcomes, "spending").mean(axis=0)
        shortfall = self.block(outcomes, "short").mean(axis=0).max(axis=0)
        columns = dict(zip(PARTS, spending.T, strict=True))
        if (price := self._building.prices.electricity) is not None:
            kwh = self.block(outcomes, "energy").mean(axis=0)
            purchase = np.r_[self._building.purchase, np.zeros(len(kwh) - 1)]
            columns |= {"electricity": price * kwh, "purchase": purchase, "kwh": kwh}
        return columns | {"shortfall": shortfall}

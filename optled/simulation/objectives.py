"""A simulation counts named quantities, and an objective prices them."""

import numpy as np

from optled.arrays import Floats
from optled.simulation import building_rollout as ledger
from optled.simulation import rollout
from optled.system.building import Building
from optled.system.room import Room

# The columns of an outcome. Every objective has the cost first.
COST, TRUE_POSITIVE, FALSE_POSITIVE, DOWNTIME, MONITORING = range(5)


class DowntimeCost:
    """The paper's objective: downtime and replacement, with monitoring beside them and nothing discounted."""

    columns = ("cost", "true_positive", "false_positive", "downtime", "monitoring_cost")

    size = len(columns)

    def __init__(self, room: Room) -> None:
        self._room, self._prices = room, np.array([kind.replacement for kind in room.fleet.kinds], float)

    def price(self, tally: Floats) -> Floats:
        budget, downtime = self._room.budget, tally[..., rollout.DOWNTIME]
        cost = (tally[..., rollout.REPLACED :] * self._prices).sum(
            axis=-1
        ) + self._room.fleet.downtime * downtime
        monitoring = budget.visit * tally[..., rollout.VISITS] + budget.reading * tally[..., rollout.READINGS]
        counts = tally[..., rollout.TRUE_POSITIVE], tally[..., rollout.FALSE_POSITIVE]
        return np.stack([cost, *counts, downtime, monitoring], axis=-1)


class LifeCycleCost:
    """The owner's objective: the present cost of everything, beside the share of months that fall short.

    After `columns` come the arrays of `blocks`, flattened: each group's share of months that miss its aim in
    each year, and with `detail` what a report needs.
    """

    parts = ("monitoring", "call_outs", "replacement", "cleaning")
    columns = ("cost", *parts, "visits", "readings", "replacements", "cleanings", "shortfall")

    def __init__(self, building: Building, *, detail: bool = False) -> None:
        prices, groups, years = building.prices, building.groups, building.years
        self._prices = table = np.zeros(
            (len(groups), ledger.REPLACED + max(len(g.room.fleet.kinds) for g in groups), 4)
        )
        table[:, [ledger.VISITS, ledger.READINGS, ledger.ROOMS_READ], 0] = (
            prices.visit,
            prices.reading,
            prices.room,
        )
        table[:, [ledger.CALL_OUTS, ledger.ROOMS_WORKED], 1] = prices.call_out, prices.room
        table[:, ledger.CLEANED, 3] = prices.cleaning
        for rows, group in zip(table, groups, strict=True):
            for index, kind in enumerate(group.room.fleet.kinds):
                rows[ledger.REPLACED + index, 2] = kind.replacement
        self._weights, self._rooms = (
            prices.weights(building.horizon),
            np.array([group.count for group in groups]),
        )
        self._sizes = np.array([len(group.room.fleet.luminaires) for group in groups])
        self._year_starts = np.arange(1, building.horizon + 1, 12)
        self.months_in_year = np.diff([*self._year_starts, building.horizon + 1])
        # Monthly light for hundreds of groups would fill the memory.
        self.light_months = np.arange(1, building.horizon + 1, 1 if len(groups) <= 4 else 6)
        self.blocks: dict[str, tuple[int, ...]] = {"missed": (len(groups), years)}
        if detail:
            self.blocks |= {
                "short": (len(groups), years),
                "spending": (years, 4),
                "group_cost": (len(groups),),
            }
            self.blocks |= {"light": (len(groups), len(self.light_months)), "counts": (years, 3)}
        self.size = len(self.columns) + sum(int(np.prod(shape)) for shape in self.blocks.values())

    def block(self, outcomes: Floats, name: str) -> Floats:
        start = len(self.columns)
        for other, shape in self.blocks.items():
            if other == name:
                return outcomes[..., start : start + int(np.prod(shape))].reshape(
                    *outcomes.shape[:-1], *shape
                )
            start += int(np.prod(shape))
        raise KeyError(name)

    def price(self, ledgers: Floats) -> Floats:
        """From (runs, groups, months, quantities) to (runs, `size`)."""
        present = np.einsum("rgmq,m->rgq", ledgers, self._weights)
        yearly = np.add.reduceat(ledgers, self._year_starts, axis=2, dtype=float)
        parts, totals = np.einsum("rgq,gqp->rp", present, self._prices), yearly.sum(axis=1)
        cleanings = (yearly[..., ledger.CLEANED] / self._sizes[:, None]).sum(axis=1)
        counts = np.stack(
            [totals[..., ledger.VISITS], totals[..., ledger.REPLACED :].sum(axis=-1), cleanings], axis=-1
        )
        room_months = self._rooms[:, None] * self.months_in_year
        blocks = {"missed": yearly[..., ledger.MISSED] / room_months}
        if "short" in self.blocks:
            own = np.einsum("rgq,gq->rgq", present, self._prices.sum(axis=2))
            crew = own[:, 0, [ledger.VISITS, ledger.CALL_OUTS]].sum(axis=1, keepdims=True)
            blocks |= {
                "short": yearly[..., ledger.SHORT] / room_months,
                "spending": np.einsum("rgyq,gqp->ryp", yearly, self._prices),
                "group_cost": own[..., ledger.READINGS :].sum(axis=2)
                + crew * self._rooms / self._rooms.sum(),
                "light": ledgers[:, :, self.light_months, ledger.LIGHT],
                "counts": counts,
            }
        visits, replacements, cleaned = counts.sum(axis=1).T
        readings, short = (totals[..., column].sum(axis=1) for column in (ledger.READINGS, ledger.SHORT))
        first = [parts.sum(axis=1), parts, visits, readings, replacements, cleaned, short / room_months.sum()]
        return np.column_stack([*first, *(blocks[name].reshape(len(ledgers), -1) for name in self.blocks)])

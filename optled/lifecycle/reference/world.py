"""The world of equations 1 to 8. It knows nothing of any filter, and is given its random numbers."""

from collections.abc import Mapping
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from optled.arrays import Floats, Ints
from optled.core.controller import Work, with_flux
from optled.core.loop import Fitted
from optled.core.requirement import is_dim, is_uneven
from optled.lifecycle.building import Building, contributions
from optled.lifecycle.driver import dark_age
from optled.lifecycle.ledger import ENERGY, FIRST_SHORT, LIGHT, MISSED, SHORT, Ledger
from optled.lifecycle.reference.light import Drives, output, owners
from optled.lifecycle.unknowns import UNKNOWNS, Unknown

_BY_NAME = {unknown.name: unknown for unknown in UNKNOWNS}


class Luck(Protocol):
    """A run's random numbers. The same question gets the same answer."""

    def unknown(self, unknown: Unknown, index: int) -> float:
        """Its value for the product, room or point of that index."""

    def going_dark(self, luminaire: int, life: int) -> Floats:
        """Two uniform numbers."""

    def gain(self, month: int) -> float:
        """A standard normal number, as are the next two."""

    def noise(self, month: int, point: int) -> float: ...

    def residual(self, month: int, room: int, rank: int) -> Floats: ...


def true_unknowns(building: Building, luck: Luck) -> dict[str, Floats]:
    """Each unknown that luminaires have, by name: its value for each luminaire."""
    owner = owners(building)
    values = {}
    for unknown in UNKNOWNS:
        if unknown.scope in owner:
            whose = owner[unknown.scope]
            drawn = np.array([luck.unknown(unknown, index) for index in range(whose.max() + 1)])
            values[unknown.name] = drawn[whose]
    return values


class BuildingWorld:
    """`luminaires` gives the losses of equations 1 and 2. Dark ones are replaced with the flux `spare`."""

    def __init__(self, building: Building, luminaires: Fitted, luck: Luck, spare: float = 1.0) -> None:
        self._spare = spare
        self.luminaires = luminaires
        self.ledger = Ledger(building)
        self._building = building
        self._luck = luck
        self._month = 0
        rooms = len(building.rooms)
        count = len(building.luminaires)
        self._judged = [contributions(group.room.judged) for group in building.groups]
        self._first = np.searchsorted(self.ledger.room_of_luminaire, np.arange(rooms + 1))
        self._first_point = np.searchsorted(self.ledger.room_of_point, np.arange(rooms))
        self._unknowns = true_unknowns(building, luck)
        self._drives = Drives(building, building.horizon)
        self._life = np.zeros(count, int)
        self._fitted = np.zeros(count, int)
        self._cleaned = np.zeros(count, int)
        self._dark_at = np.zeros(count)
        self._flux = np.ones(count)
        self._flux_ordered = np.ones(count)
        self._replace_at = np.full(count, np.inf)
        self._clean_at = np.full(rooms, np.inf)
        self._output = np.ones(count)
        self.light = np.zeros(rooms)  # each room's mean, as last judged
        self._draw_dark(np.arange(count))

    def _unknown(self, name: str, index: int = 0) -> float:
        return self._luck.unknown(_BY_NAME[name], index)

    def _draw_dark(self, fitted: Ints) -> None:
        for one in fitted.tolist():
            kind = self._building.luminaires[one]
            first, second = self._luck.going_dark(one, int(self._life[one]))
            self._dark_at[one] = self._month + dark_age(first, second, kind.sudden, kind.wear_out)  # (3)

    def advance_to(self, month: int) -> Work:
        self._month = month
        failed = with_flux(Work(np.flatnonzero(self._dark_at <= month)), self._spare)
        self.carry_out(failed)
        driven = self._flux * self._drives.at(slice(None), month - self._fitted)
        groups = self.ledger.group_of_room[self.ledger.room_of_luminaire]
        self.ledger.counts[:, month, ENERGY] = np.bincount(groups, self._building.kwh * driven)  # (9)
        kept = driven * (1 - self.luminaires.loss(month))
        self._output = output(self._unknowns, kept, self._building.dirt, month - self._cleaned, month)  # (4)
        # Backwards, so that the light that stays in the ledger is that of each group's first room.
        for room in reversed(range(len(self.light))):
            self._judge(room)
        return failed

    def _outputs_in(self, room: int) -> Floats:
        return self._output[self._first[room] : self._first[room + 1]]

    def _judge(self, room: int) -> None:
        group = self._building.rooms[room]
        index = self.ledger.group_of_room[room]
        lux = self._judged[index] @ self._outputs_in(room)  # (5)
        mean = self.light[room] = lux.mean()
        is_short, is_missed = (
            is_dim(mean, needed.illuminance) or is_uneven(lux.min(), mean, needed.uniformity)  # (6)
            for needed in (group.requirement, group.held_to)
        )
        counts = self.ledger.counts[index, self._month]
        counts[SHORT] += is_short
        counts[MISSED] += is_missed
        counts[LIGHT] = mean
        counts[FIRST_SHORT] = is_short

    def read(self, points: Ints) -> Floats:
        self.ledger.note_visit(self._month, points)
        return np.array([self._reading(point) for point in points.tolist()])

    def _reading(self, point: int) -> float:
        """Equation 7."""
        luck, month = self._luck, self._month
        number = int(self.ledger.room_of_point[point])
        room = self._building.rooms[number].room
        on_grid = room.points[[point - self._first_point[number]]]
        lux = contributions(room.model, on_grid)[0] @ self._outputs_in(number)
        lux *= np.exp(self._unknown("meter") + self._unknown("points", point))
        if (residual := room.model.residual) is not None:
            lux += residual[on_grid[0]] @ luck.residual(month, number, residual.shape[1])
        gain_error = self._building.rooms[0].room.gain_error
        return float(lux * (1 + gain_error * luck.gain(month)) + room.noise * luck.noise(month, point))

    def order(self, work: Work) -> Work:
        """Equation 8. An earlier order keeps its date and flux, and nothing is done in the last month."""
        self._spare = work.spare or self._spare
        if not work.is_empty:
            is_new = self._replace_at[work.replace] == np.inf
            self._flux_ordered[work.replace[is_new]] = work.fluxes[is_new]
            due = self._month + self._building.lead_time - work.notice
            self._replace_at[work.replace] = np.minimum(self._replace_at[work.replace], due)
            self._clean_at[work.clean] = np.minimum(self._clean_at[work.clean], due)
        if self._month == self._building.horizon:
            return Work()
        now = Work(
            np.flatnonzero(self._replace_at <= self._month), np.flatnonzero(self._clean_at <= self._month)
        )
        self._replace_at[now.replace] = np.inf
        self._clean_at[now.clean] = np.inf
        return with_flux(now, np.where(self._fitted < self._month, self._flux_ordered, self._flux))

    def carry_out(self, work: Work) -> None:
        if work.is_empty:
            return
        # A luminaire that was fitted this month is neither replaced again nor cleaned.
        older = self._fitted < self._month
        replaced, cleaned = (older & touched for touched in self.ledger.touched_by(work))
        is_done = replaced[work.replace]
        self._flux[work.replace[is_done]] = work.fluxes[is_done]
        self.ledger.note_work(self._month, replaced, cleaned, self._flux)
        self._cleaned[replaced | cleaned] = self._month
        self._fitted[replaced] = self._month
        self._life[replaced] += 1
        self._replace_at[replaced] = np.inf
        self.luminaires.fit(np.flatnonzero(replaced), self._month)
        self._draw_dark(np.flatnonzero(replaced))

    def tally(self) -> Floats:
        return self.ledger.tally()

    def trace_columns(self, work: Work) -> Mapping[str, ArrayLike]:
        rooms = self.ledger.room_of_luminaire
        return {"light": self.light[rooms], "cleaned": np.isin(rooms, work.clean), "flux": self._flux.copy()}

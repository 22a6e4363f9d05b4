"""What happens in a building, counted by group of rooms and month, and what each count costs.

The simulator's worlds and a site's forecast of spending all fill a ledger, and `price_table` prices it.
"""

import numpy as np

from optled.arrays import Bools, Floats, Ints
from optled.core.controller import Task, Work
from optled.lifecycle.building import Building

# The columns of a ledger, which has a row for each group and month.
SHORT = 0  # rooms under their requirement
MISSED = 1  # rooms under their aim
LIGHT = 2  # the mean lux of the group's first room
FIRST_SHORT = 3  # whether that room is under its requirement
VISITS = 4  # the building's, under its first group
CALL_OUTS = 5  # likewise
READINGS = 6
ROOMS_READ = 7  # and not worked in, since a room is entered once
ROOMS_WORKED = 8
CLEANED = 9  # luminaires
ENERGY = 10  # kWh
REPLACED = 11  # of a room's first type
ADDED_FLUX = 12  # the sum of their fluxes, less 1 each
# Each further type has the same two columns, so many further on.
BY_TYPE = 2

# The parts of the upkeep.
PARTS = ("monitoring", "call_outs", "replacement", "cleaning")


def ledger_shape(building: Building) -> tuple[int, int, int]:
    """Groups, months from 0, and columns."""
    types = max(len(group.room.fleet.kinds) for group in building.groups)
    return len(building.groups), building.horizon + 1, REPLACED + BY_TYPE * types


def price_table(building: Building) -> Floats:
    """(groups, columns, parts): what one of each count adds to each of `PARTS`, and last to electricity."""
    prices = building.prices
    groups, _, columns = ledger_shape(building)
    table = np.zeros((groups, columns, len(PARTS) + 1))
    monitoring, call_outs, replacement, cleaning, electricity = np.moveaxis(table, -1, 0)
    monitoring[:, VISITS] = prices.visit
    monitoring[:, READINGS] = prices.reading
    monitoring[:, ROOMS_READ] = prices.room
    call_outs[:, CALL_OUTS] = prices.call_out
    call_outs[:, ROOMS_WORKED] = prices.room
    cleaning[:, CLEANED] = prices.cleaning
    electricity[:, ENERGY] = prices.electricity or 0.0
    for row, group in zip(replacement, building.groups, strict=True):
        for index, kind in enumerate(group.room.fleet.kinds):
            row[REPLACED + BY_TYPE * index] = kind.replacement
            row[ADDED_FLUX + BY_TYPE * index] = kind.surcharge
    return table


class Ledger:
    """One run's counts. Luminaires and points are numbered through the building, room after room.

    It has a row for each month from 0, unless `rows` asks for another number.
    """

    def __init__(self, building: Building, rows: int | None = None) -> None:
        rooms = [group.room for group in building.rooms]
        numbers = np.arange(len(rooms))
        self.room_of_luminaire = np.repeat(numbers, [len(room.fleet.luminaires) for room in rooms])
        self.room_of_point = np.repeat(numbers, [len(room.points) for room in rooms])
        self.group_of_room = np.repeat(
            np.arange(len(building.groups)), [one.count for one in building.groups]
        )
        self._type = BY_TYPE * np.concatenate([room.fleet.kind_index for room in rooms])
        groups, months, columns = ledger_shape(building)
        self.counts = np.zeros((groups, months if rows is None else rows, columns))
        self._was_read = np.zeros((len(rooms), self.counts.shape[1]), bool)
        self._was_worked = np.zeros_like(self._was_read)

    def note_visit(self, month: int, points: Ints) -> None:
        rooms = self.room_of_point[points]
        np.add.at(self.counts[:, month, READINGS], self.group_of_room[rooms], 1)
        self._was_read[rooms, month] = True

    def touched_by(self, work: Work) -> tuple[Bools, Bools]:
        """The luminaires that are replaced, and those that are cleaned, which a new one need not be."""
        replaced = np.zeros(len(self._type), bool)
        replaced[work.replace] = True
        return replaced, np.isin(self.room_of_luminaire, work.clean) & ~replaced

    def note_work(self, month: int, replaced: Bools, cleaned: Bools, flux: Floats | float = 1.0) -> None:
        """`flux` is one for all, or each luminaire's after the work."""
        group = self.group_of_room[self.room_of_luminaire]
        self._add_replacements(self.counts[:, month], replaced.astype(float), flux)
        np.add.at(self.counts[:, month, CLEANED], group[cleaned], 1)
        self._was_worked[self.room_of_luminaire[replaced | cleaned], month] = True

    def note_task(self, month: int, task: Task) -> None:
        flux = np.ones(len(self._type))
        flux[task.work.replace] = task.work.fluxes
        self.note_visit(month, task.points)
        self.note_work(month, *self.touched_by(task.work), flux)

    def _add_replacements(self, counts: Floats, share: Floats, flux: Floats | float) -> None:
        group = self.group_of_room[self.room_of_luminaire]
        np.add.at(counts, (group, REPLACED + self._type), share)
        np.add.at(counts, (group, ADDED_FLUX + self._type), share * (flux - 1))

    def dark_in_a_month(self, chance: Floats, flux: float = 1.0) -> Floats:
        """(groups, columns): the expected counts, from each luminaire's `chance` of going dark.

        Two seldom do so in one room.
        """
        group = self.group_of_room[self.room_of_luminaire]
        counts = np.zeros((len(self.counts), self.counts.shape[2]))
        self._add_replacements(counts, chance, flux)
        np.add.at(counts[:, ROOMS_WORKED], group, chance)
        counts[0, CALL_OUTS] = 1 - np.prod(1 - chance)
        return counts

    def tally(self, months: slice = slice(None)) -> Floats:
        """`counts`, with the visits, call-outs and rooms entered that they imply."""
        tally = self.counts[:, months].copy()
        read = self._was_read[:, months]
        worked = self._was_worked[:, months]
        tally[0, :, VISITS] = read.any(axis=0)
        tally[0, :, CALL_OUTS] = worked.any(axis=0)
        np.add.at(tally[..., ROOMS_READ], self.group_of_room, read & ~worked)
        np.add.at(tally[..., ROOMS_WORKED], self.group_of_room, worked)
        return tally

"""A revised model whose origin has moved. By place alone, each room would be taken for its neighbour."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import shapely
from scipy.spatial import KDTree

from optled.arrays import Floats
from optled.case.ifc.elements import Space
from optled.case.ifc.matching import paired
from optled.case.ifc.record import Known, Record

_SAME_PLACE = 0.05  # metres


def shift_of(spaces: Sequence[Space], record: Record) -> Floats:
    """The commonest move of the rooms that keep a name or GlobalId, if more rooms fit it than fit no move."""
    old = [one for one in record.rooms.values() if not one["is_gone"]]
    new = [{"given_name": one.name, "guid": one.guid} for one in spaces]
    were = np.array([_middle(one["outline"], one["floor"]) for one in old])
    are = np.array([_middle(one.shape.exterior.coords, one.floor) for one in spaces])
    pairs = paired(dict(enumerate(old)), dict(enumerate(new)), [["given_name"], ["guid"]])
    moves = [are[now] - were[was] for was, now in pairs]
    if len(moves) < 2:
        return np.zeros(3)
    ((commonest, _),) = Counter(tuple(move.round(2)) for move in moves).most_common(1)
    shift: Floats = np.median([move for move in moves if tuple(move.round(2)) == commonest], axis=0).round(3)
    places = KDTree(were)
    moved, still = ((places.query(are - one)[0] < _SAME_PLACE).sum() for one in (shift, 0))
    return shift if moved > max(still, len(moves) / 2) else np.zeros(3)


def _middle(outline: Sequence[Sequence[float]], floor: float) -> list[float]:
    return [*shapely.Polygon(outline).centroid.coords[0], floor]


def shifted(record: Record, shift: Floats) -> Record:
    if not shift.any():
        return record
    return replace(record, rooms={file: _room(one, shift) for file, one in record.rooms.items()})


def _room(known: Known, shift: Floats) -> Known:
    luminaires = {
        key: [one | {"place": (one["place"] + shift).round(3).tolist()} for one in known[key]]
        for key in ("luminaires", "unlit")
    }
    outline = (known["outline"] + shift[:2]).round(3).tolist()
    return known | luminaires | {"outline": outline, "floor": round(known["floor"] + float(shift[2]), 3)}

"""A revised model whose origin has moved. By place alone, each room would be taken for its neighbour."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import shapely
from scipy.spatial import KDTree

from optled.arrays import Floats
from optled.case.ifc.elements import Space
from optled.case.ifc.matching import paired
from optled.case.ifc.record import Known, Record

_SAME_PLACE, _NEAR = 0.05, 0.5  # metres


def shift_of(spaces: Sequence[Space], record: Record) -> Floats:
    """Names and GlobalIds each suggest a move. The one that most rooms fit counts, if it beats no move."""
    old = [one for one in record.rooms.values() if not one["is_gone"]]
    new = [{"given_name": one.name, "guid": one.guid} for one in spaces]
    were = np.array([_middle(one["outline"], one["floor"]) for one in old])
    are = np.array([_middle(one.shape.exterior.coords, one.floor) for one in spaces])
    shifts: list[Floats] = [np.zeros(3)]
    for key in ("given_name", "guid"):
        pairs = paired(dict(enumerate(old)), dict(enumerate(new)), [[key]])
        shifts += _shared([are[now] - were[was] for was, now in pairs])
    if len(shifts) == 1:
        return shifts[0]
    places = KDTree(were)

    def fit(shift: Floats) -> tuple[int, int]:
        apart = places.query(are - shift)[0]
        return (apart < _NEAR).sum(), (apart < _SAME_PLACE).sum()

    return max(shifts, key=fit)


def _shared(moves: Sequence[Floats]) -> list[Floats]:
    """The commonest, if most of them are near it. A revision moves some walls too."""
    alike = defaultdict(list)
    for move in moves:
        alike[tuple(move.round(2))].append(move)
    if len(commonest := max(alike.values(), key=len, default=[])) < 2:
        return []
    shift = np.median(commonest, axis=0).round(3)
    near = np.linalg.norm(moves - shift, axis=1) < _NEAR
    return [shift] if near.mean() > 0.5 else []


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

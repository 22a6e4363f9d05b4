"""What a controller knows of each room beforehand. Matrices hold lux, with a column for each luminaire."""

from dataclasses import dataclass

import numpy as np

from optled.arrays import Floats, Ints
from optled.core.requirement import Requirement
from optled.lifecycle.building import Building, contributions
from optled.lifecycle.geometry import spread_out, watched


@dataclass(frozen=True, eq=False)
class KnownRoom:
    number: int
    luminaires: Ints  # the building's numbers for them
    points: Ints  # likewise, for those that can be read
    mean: Floats  # the plane's mean
    readable: Floats  # a row for each of `points`
    watched: Floats  # a row for each point that could become the darkest
    noise: Floats  # the variance of a reading at each of `points`
    turn: Ints  # the layout's points, in the order that they are read
    rota: Ints  # its luminaires, in an order that spreads over the room
    price: Floats  # of replacing each luminaire
    surcharge: Floats
    kwh: Floats
    aim: Requirement


def known_rooms(building: Building) -> list[KnownRoom]:
    rooms = []
    first_luminaire = 0
    first_point = 0
    for number, group in enumerate(building.rooms):
        room = group.room
        luminaires = first_luminaire + np.arange(len(room.fleet.luminaires))
        points = first_point + np.arange(len(room.points))
        judged = contributions(room.judged)
        dark_to_bright = judged[np.argsort(judged.sum(axis=1), kind="stable")]
        noise = np.full(len(points), room.noise**2, float)
        if room.model.residual is not None:
            noise += np.square(room.model.residual[room.points]).sum(axis=1)
        rooms.append(
            KnownRoom(
                number=number,
                luminaires=luminaires,
                points=points,
                mean=judged.mean(axis=0),
                readable=contributions(room.model, room.points),
                watched=dark_to_bright[watched(dark_to_bright)],
                noise=noise,
                turn=points[spread_out(room.model.points[room.points[: room.layout_size]])],
                rota=luminaires[spread_out(room.model.luminaires)],
                price=np.array([one.replacement for one in room.fleet.luminaires], float),
                surcharge=np.array([one.surcharge for one in room.fleet.luminaires], float),
                kwh=group.kwh,
                aim=group.held_to,
            )
        )
        first_luminaire += len(luminaires)
        first_point += len(points)
    return rooms

"""A site as it is believed to be today, and the controller that runs start with."""

import heapq
from collections.abc import Iterator
from dataclasses import dataclass
from operator import attrgetter

import numpy as np

from optled.arrays import Ints
from optled.core.controller import NOTHING, Task
from optled.lifecycle.building import Building
from optled.lifecycle.filter.shared_filter import tabulate
from optled.lifecycle.filter.state import make_shared_belief, room_part
from optled.lifecycle.geometry import spans
from optled.lifecycle.policy.controller import UpkeepController
from optled.lifecycle.policy.outlook import coming_tasks
from optled.lifecycle.policy.policies import Calendar, LifeCyclePolicy
from optled.lifecycle.policy.state import Model, make_model
from optled.lifecycle.unknowns import METER

# The parts of a belief and of a controller's state that tell one room's start from another's.
_BELIEF_BY_LUMINAIRE = ("product", "is_replacement", "born", "cleaned", "flux", "stamp")
_STATE_BY_LUMINAIRE = ("kwh", "replace_ordered", "flux_ordered")
_STATE_BY_ROOM = ("last_read", "cursor", "as_read", "waiting", "clean_ordered")


@dataclass(frozen=True, eq=False)
class Present:
    controller: UpkeepController  # the site's own, of all its rooms
    failed: Ints  # the luminaires that readings found dead

    @property
    def rooms(self) -> int:
        return len(self.controller.due_in)

    @property
    def oldest(self) -> int:
        """The age of the oldest luminaire, in months."""
        return int(self.controller.now - self.controller.belief.born.min())

    def likeness(self, room: int) -> bytes:
        """Equal for rooms of one model that start alike."""
        belief, state = self.controller.belief, self.controller.state
        own = self.controller.luminaires_in(np.array([room]))
        states, covariance = room_part(belief, room)
        parts = [
            *(getattr(belief, name)[own] for name in _BELIEF_BY_LUMINAIRE),
            *(getattr(state, name)[own] for name in _STATE_BY_LUMINAIRE),
            *(getattr(state, name)[room] for name in _STATE_BY_ROOM),
            self.controller.due_in[room] * bool(state.waiting[room]),
            belief.local[states],
            covariance,
            np.isin(own, self.failed),
        ]
        return b"".join(np.asarray(part).tobytes() for part in parts)


def rooms_at_site(building: Building) -> Ints:
    """For each of its rooms, the site's room that it starts as."""
    return np.array([group.at_site for group in building.rooms], np.int64)


def renewed_luminaires(building: Building) -> Ints:
    sizes = [len(group.room.fleet.luminaires) for group in building.rooms]
    return np.flatnonzero(np.repeat([group.renews for group in building.rooms], sizes))


def tasks_from_the_start(building: Building, policy: LifeCyclePolicy) -> Iterator[Task]:
    """If every reading comes out as forecast. They include what is on order."""
    controller = starting_controller(building, make_model(building))
    controller.adopt(policy, renewed_luminaires(building))
    waiting = controller.waiting_rooms
    due_in = controller.due_in[waiting]
    booked = (
        Task(month, NOTHING, controller.on_order(waiting[due_in == month]))
        for month in sorted(set(due_in.tolist()))
    )
    return heapq.merge(booked, coming_tasks(controller, max(controller.now, 1)), key=attrgetter("month"))


def starting_controller(building: Building, model: Model) -> UpkeepController:
    """It has yet to adopt a policy. `building` may have only some of the site's rooms."""
    controller = UpkeepController(model, Calendar())
    if building.present is None:
        return controller
    site = building.present.controller
    rooms = rooms_at_site(building)
    luminaires = site.luminaires_in(rooms)
    controller.now = site.now
    controller.use_meter(site.prior.entry[METER, 0])
    controller.due_in[:] = site.due_in[rooms]
    controller.state.counts[:] = site.state.counts
    for name in _STATE_BY_ROOM:
        getattr(controller.state, name)[:] = getattr(site.state, name)[rooms]
    for name in _STATE_BY_LUMINAIRE:
        getattr(controller.state, name)[:] = getattr(site.state, name)[luminaires]

    points_read = site.belief.size[rooms] - np.diff(model.prior.geometry.first) - 1
    belief = controller.belief = make_shared_belief(model.prior, points_read)
    for name in ("shared", "shared_covariance", "clock"):
        getattr(belief, name)[:] = getattr(site.belief, name)
    for name in _BELIEF_BY_LUMINAIRE:
        getattr(belief, name)[:] = getattr(site.belief, name)[luminaires]
    belief.size[:] = site.belief.size[rooms]
    belief.slot[:] = site.belief.slot[spans(site.prior.geometry.first_point, rooms)]
    for room, source in enumerate(rooms.tolist()):
        states, covariance = room_part(belief, room)
        site_states, site_covariance = room_part(site.belief, source)
        belief.local[states] = site.belief.local[site_states]
        belief.regression[:, states] = site.belief.regression[:, site_states]
        covariance[:] = site_covariance
    tabulate(controller.prior, belief, len(model.prior.depth))
    return controller

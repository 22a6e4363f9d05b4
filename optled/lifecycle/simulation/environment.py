"""A building as a Gymnasium environment. A step is a month."""

from collections.abc import Mapping
from typing import Any

import gymnasium
import numpy as np
from gymnasium import spaces
from numpy.typing import ArrayLike, NDArray

from optled.arrays import Ints
from optled.core.controller import NOTHING, Work
from optled.errors import InputError
from optled.lifecycle.building import Building
from optled.lifecycle.ledger import SHORT, price_table
from optled.lifecycle.policy.observer import Observer
from optled.lifecycle.simulation.simulator import BuildingSimulator

Observation = dict[str, NDArray[np.float32]]
Flags = Mapping[str, ArrayLike]

# Observations are cut off at so many times the brightest point of the model.
_MOST_LIGHT = 4.0


class BuildingEnv(gymnasium.Env):
    """`optled.make_env` describes it."""

    def __init__(self, building: Building) -> None:
        self._building = building
        self._prices = price_table(building).sum(axis=2)
        self._discounting = building.prices.weights(building.horizon)
        self._simulator: BuildingSimulator | None = None
        self._replication = 0
        luminaires = len(building.luminaires)
        rooms = len(building.rooms)
        points = sum(len(group.room.points) for group in building.rooms)
        brightest = _MOST_LIGHT * max(float(group.room.model.lux_new.max()) for group in building.groups)
        self._sizes = {"replace": luminaires, "clean": rooms, "read": points}
        self._boxes = {
            "month": spaces.Box(0, building.horizon, (1,)),
            "age": spaces.Box(0, building.horizon, (luminaires,)),
            "since_cleaned": spaces.Box(0, building.horizon, (luminaires,)),
            "on_order": spaces.Box(0, 1, (luminaires,)),
            "cleaning_on_order": spaces.Box(0, 1, (rooms,)),
            "was_read": spaces.Box(0, 1, (points,)),
            "readings": spaces.Box(0, np.float32(brightest), (points,)),
            "light": spaces.Box(0, np.float32(brightest), (rooms,)),
            "light_sd": spaces.Box(0, np.float32(brightest), (rooms,)),
        }
        actions: dict[str, spaces.Space[Any]] = {
            name: spaces.MultiBinary(size) for name, size in self._sizes.items()
        }
        if len(building.sizes) > 1:
            actions["size"] = spaces.Discrete(len(building.sizes))
            self._boxes["flux"] = spaces.Box(1, np.float32(building.sizes[-1]), (luminaires,))
        self._keys = set(actions)
        self.action_space = spaces.Dict(actions)
        self.observation_space = spaces.Dict(dict(self._boxes))

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        super().reset(seed=seed)
        if seed is not None or self._simulator is None:
            chosen = int(self.np_random.integers(2**63)) if seed is None else seed
            self._simulator = BuildingSimulator(self._building, seed=chosen)
            self._replication = 0
        else:
            self._replication += 1
        self._world = self._simulator.world(self._replication)
        self._observer = Observer(self._building, self._simulator.model, self.np_random)
        self._paid = 0.0  # of this month's spending, in the step that began it
        return self._observation(), {}

    def step(self, action: Flags) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        if self._simulator is None or self._observer.month == self._building.horizon:
            raise InputError("No episode is under way. Call reset first.")
        world = self._world
        observer = self._observer
        chosen = self._indices(action)
        if "size" in action:
            observer.choose_flux(self._flux_of(action["size"]), "The flux")
        work = world.order(observer.order(Work(chosen["replace"], chosen["clean"])))
        world.carry_out(work)
        observer.record(work)
        cost = self._present_cost(observer.month) - self._paid

        month = observer.month + 1
        failed = world.advance_to(month)
        observer.advance_to(month)
        observer.record(failed)
        is_last = month == self._building.horizon
        points = NOTHING if is_last else chosen["read"]
        over_budget = bool(len(points)) and not observer.can_afford(points)
        if len(points) and not over_budget:
            observer.update(points, world.read(points))
        self._paid = self._present_cost(month)
        info = {"short": bool(world.ledger.counts[:, month, SHORT].any()), "over_budget": over_budget}
        return self._observation(), -(cost + self._paid), is_last, False, info

    def _indices(self, action: Flags) -> dict[str, Ints]:
        place = f"In month {self._observer.month} the action"
        remedy = "Give a dict of flags for replace, clean and read."
        if not isinstance(action, Mapping):
            raise InputError(f"{place} was {str(action)[:60]}. {remedy}")
        if unknown := [name for name in action if name not in self._keys]:
            raise InputError(f"{place} had the key {unknown[0]!r}. {remedy}")
        chosen: dict[str, Ints] = {}
        for name, size in self._sizes.items():
            flags = np.asarray(action.get(name, np.zeros(size)))
            if flags.shape != (size,) or not np.isin(flags, (0, 1)).all():
                raise InputError(
                    f"{place}'s {name} was {str(flags)[:60]}. Give an array of shape ({size},), each 0 or 1."
                )
            chosen[name] = np.flatnonzero(flags)
        return chosen

    def _flux_of(self, size: ArrayLike) -> float:
        sizes = self._building.sizes
        index = np.asarray(size)
        if index.shape or index.item() not in range(len(sizes)):
            raise InputError(
                f"In month {self._observer.month} the action's size was {str(size)[:60]}. Give a whole "
                f"number from 0 to {len(sizes) - 1}."
            )
        return sizes[int(index)]

    def _present_cost(self, month: int) -> float:
        """Of all that has happened in that month so far."""
        counts = self._world.ledger.tally(slice(month, month + 1))[:, 0]
        return float(self._discounting[month] * (counts * self._prices).sum())

    def _observation(self) -> Observation:
        view = self._observer.view()
        was_read, readings = np.zeros((2, len(view.lux_new)))
        if view.points is not None:
            was_read[view.points] = 1
            readings[view.points] = view.readings
        values: dict[str, ArrayLike] = {
            "month": [view.month],
            "age": view.age,
            "since_cleaned": view.since_cleaned,
            "flux": view.flux,
            "on_order": view.on_order,
            "cleaning_on_order": view.cleaning_on_order,
            "was_read": was_read,
            "readings": readings,
            "light": view.light,
            "light_sd": view.light_sd,
        }
        # Noise can take the reading of a dark point below 0.
        return {
            name: np.clip(np.asarray(values[name], np.float32), box.low, box.high)
            for name, box in self._boxes.items()
        }

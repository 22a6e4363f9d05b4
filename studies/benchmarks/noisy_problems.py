"""Eight noisy problems from eight fields, for comparing samplers. None has anything to do with light.

Each takes its parameters and a row of uniform random numbers for each replication, so that every candidate
meets the same luck. It gives a cost for each replication, or a row of the cost and a constraint.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri


@dataclass(frozen=True)
class NoisyProblem:
    suggest: Callable
    simulate: Callable
    numbers: int  # of random numbers in a replication
    is_held_out: bool = False  # from all tuning of RacingSampler

    def luck(self, seed, replications):
        return np.random.default_rng(seed).random((replications, self.numbers))


def floats(names, low, high, log=False):
    return lambda trial: {name: trial.suggest_float(name, low, high, log=log) for name in names}


def numbered(stem, count):
    return [f"{stem}{number}" for number in range(count)]


def values(params):
    return np.array(list(params.values()), float)


def inventory(params, luck):
    """Operations: below `reorder`, order up to `reorder + batch`. Goods take two weeks to come."""
    demand = -100 * np.log(luck)
    stock = np.full(len(luck), 500.0)
    coming = [0.0, 0.0]
    cost = 0.0
    for week in demand.T:
        stock = stock + coming.pop(0) - week
        position = stock + coming[0]
        order = (position < params["reorder"]) * (params["reorder"] + params["batch"] - position)
        coming.append(order)
        cost = cost + 400 * (order > 0) + np.maximum(stock, 0) + 9 * np.maximum(-stock, 0)
    return cost / luck.shape[1]


PREDECESSORS = [(), (), (0,), (0,), (1, 2), (1,), (3,), (4, 5), (3, 4), (6, 7, 8)]


def project(params, luck):
    """Project management: a task of a network is quicker if more is spent on it."""
    means = values(params)
    durations = means * -np.log(luck)
    finished = []
    for task, before in enumerate(PREDECESSORS):
        start = np.max([finished[one] for one in before], axis=0) if before else 0
        finished.append(start + durations[:, task])
    return finished[-1] + (np.linspace(0.5, 2, len(means)) / means).sum()


def controller(params, luck):
    """Control: a PID loop holds a lagging plant of uncertain gain against a load, with a noisy sensor."""
    normal = ndtri(luck)
    gain = np.exp(0.25 * normal[:, 0])
    load = 1 + 0.5 * normal[:, 1]
    first = second = output = integral = last = cost = 0.0
    for noise in normal[:, 2:].T:
        error = -(output + 0.03 * noise)
        integral = integral + error
        action = np.clip(params["p"] * error + params["i"] * integral + params["d"] * (error - last), -4, 4)
        last = error
        output = output + 0.25 * (second - output)
        second = second + 0.4 * (first - second)
        first = first + 0.6 * (gain * action + load - first)
        cost = cost + output**2 + 0.02 * action**2
    return cost


def suggest_training(trial):
    params = {
        "method": trial.suggest_categorical("method", ["sgd", "momentum", "adam"]),
        "rate": trial.suggest_float("rate", 1e-3, 3, log=True),
        "decay": trial.suggest_float("decay", 1e-3, 1, log=True),
    }
    if params["method"] == "momentum":
        params["inertia"] = trial.suggest_float("inertia", 0, 0.98)
    if params["method"] == "adam":
        params["smoothing"] = trial.suggest_float("smoothing", 0, 0.98)
        params["memory"] = trial.suggest_float("memory", 0.5, 0.999)
    return params


def training(params, luck):
    """Machine learning: the log of the loss after 30 noisy gradient steps. The space is conditional."""
    curvature = np.array([2.0, 0.3, 0.04])
    normal = ndtri(luck).reshape(len(luck), -1, len(curvature))
    weights = 3 + normal[:, 0]
    velocity = square = 0.0
    for step in range(1, normal.shape[1]):
        direction = gradient = curvature * weights + 0.3 * np.sqrt(curvature) * normal[:, step]
        if params["method"] == "momentum":
            direction = velocity = params["inertia"] * velocity + gradient
        if params["method"] == "adam":
            velocity = params["smoothing"] * velocity + (1 - params["smoothing"]) * gradient
            square = params["memory"] * square + (1 - params["memory"]) * gradient**2
            scale = np.sqrt(square / (1 - params["memory"] ** step))
            direction = velocity / (1 - params["smoothing"] ** step) / scale
        weights = np.clip(weights - params["rate"] / (1 + params["decay"] * step) * direction, -1e3, 1e3)
    return np.log(0.002 + weights**2 @ curvature)


def fishery(params, luck):
    """Ecology: a harvest rule acts on a poor survey of a stock that booms and busts. Pairing helps little."""
    normal = ndtri(luck).reshape(len(luck), -1, 2)
    stock = np.ones(len(luck))
    estimate = np.ones(len(luck))
    quota = benefit = 0.0
    for survey, growth in normal.transpose(1, 2, 0):
        estimate = estimate + params["trust"] * (stock * np.exp(0.4 * survey) - estimate)
        wanted = params["share"] * np.maximum(estimate - params["reserve"], 0)
        quota = params["steadiness"] * quota + (1 - params["steadiness"]) * wanted
        catch = np.minimum(quota, 0.97 * stock)
        benefit = benefit + np.sqrt(catch) - 0.6 * (quota > catch)
        stock = (stock - catch) * np.exp(2.7 * (1 - stock + catch) + 0.25 * growth)
    return -benefit


def clinic(params, luck):
    """Queueing: the least capacity at four desks in a row, if a fifth of patients may stay over 8 hours."""
    rates = values(params)
    times = -np.log(luck).reshape(len(luck), -1, 1 + len(rates))
    leaving = arrival = np.cumsum(times[:, :, 0], axis=1)
    for desk, rate in enumerate(rates):
        service = times[:, :, 1 + desk] / rate
        worked = np.cumsum(service, axis=1)
        leaving = worked + np.maximum.accumulate(leaving - worked + service, axis=1)
    late = (leaving - arrival > 8).mean(axis=1)
    wages = rates @ [1, 2, 3, 5] + 0.1 * (leaving[:, -1] - arrival[:, -1])
    return np.column_stack([wages, late - 0.2])


TOWNS = np.array([[0.2, 0.25], [0.75, 0.3], [0.6, 0.8], [0.15, 0.8]])


def ambulances(params, luck):
    """Health care: where three ambulances wait. The nearest that is free takes each call."""
    bases = values(params).reshape(3, 2)
    draws = luck.reshape(len(luck), -1, 6)
    calls = TOWNS[np.searchsorted([0.4, 0.7, 0.9], draws[..., 0])] + 0.12 * ndtri(draws[..., 1:3])
    distance = np.abs(calls[:, :, None] - bases).sum(axis=3)
    is_busy = draws[..., 3:] < 0.3
    return 20 * np.where(is_busy, 1.5, distance).min(axis=2).mean(axis=1)


def beam(params, luck):
    """Structures: the lightest I-beam that sags or yields in at most a tenth of storms."""
    height, width, web, flange = (params[name] for name in ("height", "width", "web", "flange"))
    normal = ndtri(luck).reshape(len(luck), -1, 3)
    down, across, strength = np.exp([0.25, 0.35, 0.08] * normal).transpose(2, 0, 1)
    strong = web * height**3 / 12 + width * flange * height**2 / 2
    weak = flange * width**3 / 6 + height * web**3 / 12
    stress = 3000 * down * height / strong + 250 * across * width / weak
    fails = (stress > 24 * strength) | (down * 5000 > strong) | (down * height > 90 * web)
    area = height * web + 2 * width * flange
    return np.column_stack([np.full(len(luck), area), fails.mean(axis=1) - 0.1])


def suggest_beam(trial):
    return (
        floats(["height"], 10, 60)(trial)
        | floats(["width"], 5, 40)(trial)
        | floats(["web", "flange"], 0.3, 3, log=True)(trial)
    )


def suggest_inventory(trial):
    return {"reorder": trial.suggest_int("reorder", 0, 1500), "batch": trial.suggest_int("batch", 1, 1500)}


def suggest_fishery(trial):
    return floats(["trust", "share", "reserve", "steadiness"], 0, 1)(trial)


PROBLEMS = {
    "inventory": NoisyProblem(suggest_inventory, inventory, 30),
    "project": NoisyProblem(floats(numbered("task", 10), 0.1, 10, log=True), project, 10),
    "controller": NoisyProblem(floats("pid", 0.01, 20, log=True), controller, 42),
    "training": NoisyProblem(suggest_training, training, 93),
    "fishery": NoisyProblem(suggest_fishery, fishery, 50),
    "clinic": NoisyProblem(floats(numbered("desk", 4), 0.8, 4), clinic, 150),
    "ambulances": NoisyProblem(floats(numbered("place", 6), 0, 1), ambulances, 60, is_held_out=True),
    "beam": NoisyProblem(suggest_beam, beam, 12, is_held_out=True),
}

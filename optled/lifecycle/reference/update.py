"""What a visit teaches: an iterated extended Kalman update on the logarithms of all its readings at once.

y   the readings               h   their forecast's logarithm, with Jacobian H
z   where h is linearised      R   the covariance of the readings' logarithms, given the state
"""

from dataclasses import replace

import numpy as np

from optled.arrays import Floats, Ints
from optled.lifecycle.filter.shared_filter import LONGEST_STEP, MOST_PASSES, SETTLED
from optled.lifecycle.reference.belief import LEAST_LUX, Belief, explained, regression
from optled.lifecycle.reference.derivatives import at_least, linearised, nudged
from optled.lifecycle.reference.light import Numbers

# Below this ratio the logarithm is carried on as a line, since noise can take a dark reading to 0.
_LINEAR_BELOW = 0.5


def updated(belief: Belief, month: int, points: Ints, lux: Floats) -> Belief:
    states = belief.states
    gain = states.gains[belief.visits % len(states.gains)]
    belief = _with_new_gain(belief, gain)
    belief = _drifted(belief, month - belief.last_visit)
    for room in states.rooms:
        if np.isin(room.points, points).any():
            belief = belief.carried(room.luminaires, month)
    belief = _conditioned(belief, month, gain, points, lux)
    return replace(belief, visits=belief.visits + 1, last_visit=month)


def _with_new_gain(belief: Belief, gain: int) -> Belief:
    """The oldest gain makes way for this visit's, and the tie that it made between rooms is dropped."""
    states = belief.states
    P = belief.covariance
    is_same_room = states.room[:, None] == states.room
    P = np.where(is_same_room, P, explained(P, states.shared[states.shared != gain]))  # (19)
    return replace(belief, covariance=P).scaled(np.array([gain]), 0.0, states.gain_variance)


def _drifted(belief: Belief, months: int) -> Belief:
    shared = belief.states.shared
    B = regression(belief.covariance, shared)
    Q = np.diag(months * belief.states.drift[shared])
    return replace(belief, covariance=belief.covariance + B @ Q @ B.T)  # (20)


def log_readings(belief: Belief, state: Numbers, month: int, points: Ints) -> Numbers:
    """But for the visit's gain. The rooms of these points must have been carried to `month`."""
    states = belief.states
    lux = [belief.outputs(state, room.luminaires, month) @ room.readable.T for room in states.rooms]
    at_points = at_least(np.concatenate(lux, axis=-1)[..., points], LEAST_LUX)
    return (
        np.log(at_points) + state[..., states.of["meter"]] + state[..., states.of["points"][points]]
    )  # (17)


def _softened_log(ratio: Floats) -> Floats:
    return np.log(np.maximum(ratio, _LINEAR_BELOW)) + np.minimum(ratio / _LINEAR_BELOW - 1, 0)


def _conditioned(belief: Belief, month: int, gain: int, points: Ints, y: Floats) -> Belief:
    m = belief.mean
    P = belief.covariance
    shared = belief.states.shared
    noise = np.concatenate([room.noise for room in belief.states.rooms])[points]
    B = regression(P, shared)
    z = m
    is_settled = False
    for passes in range(1, MOST_PASSES + 1):
        near = nudged(z)
        h, H = linearised(log_readings(belief, near, month, points) + near[:, [gain]])  # (17)
        innovation = _softened_log(y / np.exp(h))  # (21)
        R = np.diag(noise / np.exp(2 * h))  # (21)
        K = np.linalg.solve(H @ P @ H.T + R, H @ P).T  # (22)
        estimate = m + K @ (innovation + H @ (z - m))  # (22)
        step = (estimate - z)[shared]  # (23)
        longest = np.abs(step).max()
        taken = LONGEST_STEP / max(longest, LONGEST_STEP)  # (23)
        if is_settled or passes == MOST_PASSES:
            break
        z = z + taken * B @ step  # (23)
        is_settled = longest < SETTLED
    P = P - K @ H @ P  # (24)
    P = (P + P.T) / 2  # or rounding would build up from visit to visit
    m = estimate - (1 - taken) * regression(P, shared) @ step  # (24)
    return replace(belief, mean=m, covariance=P)

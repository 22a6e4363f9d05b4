"""What the belief says of one room's light in one month. `z` counts standard deviations towards the dark."""

import numpy as np

from optled.arrays import Floats
from optled.lifecycle.reference.belief import LEAST_LUX, Belief, explained
from optled.lifecycle.reference.derivatives import at_least, linearised, nudged
from optled.lifecycle.reference.rooms import KnownRoom


class Forecast:
    def __init__(self, belief: Belief, room: KnownRoom, month: int) -> None:
        belief = belief.carried(room.luminaires, month)
        self._room = room
        self._states = belief.states
        self._P = belief.covariance
        self._deviations = belief.states.deviations[room.luminaires]
        self._outputs = belief.outputs(nudged(belief.mean), room.luminaires, month)
        self._lux = at_least(self._outputs @ room.mean, LEAST_LUX)
        log_lux, self._H = linearised(np.log(self._lux))  # (25)
        self.outputs: Floats = self._outputs[0].real
        self.lux = float(np.exp(log_lux))  # the plane's mean
        self.variance = max(float(self._H @ self._P @ self._H), 0.0)  # of its logarithm (25)

    @property
    def shared_variance(self) -> float:
        """The part of `variance` that comes from what rooms share."""
        return float(self._H @ explained(self._P, self._states.shared) @ self._H)  # (25)

    def low_lux(self, z: float) -> float:
        if not self.variance:
            return self.lux
        sd = np.sqrt(self.variance)
        is_pace = self._states.is_pace
        shift = -z * (self._P @ self._H)[is_pace] / sd  # (26)
        # A loss that grows with the exponential of an unknown makes the dark side the longer one.
        skew = self._H[is_pace] @ (np.expm1(shift) - shift)
        return float(self.lux * np.exp(-z * sd + skew))  # (26)

    def darkest(self, z: float) -> Floats:
        """The row of the watched point that independent doubts could leave with least light."""
        room, P, shared = self._room, self._P, self._states.shared
        _, by_state = linearised(self._outputs)
        _, beside_others = linearised(self._outputs * self._lux[0].real / self._lux[:, None])
        own = np.square(by_state[:, self._deviations]) @ np.diag(P - explained(P, shared))[self._deviations]
        variances = own + np.square(beside_others[:, shared]) @ np.diag(P)[shared]  # (27)
        lux = room.watched @ self.outputs
        weights = room.watched - np.outer(lux / self._lux[0].real, room.mean)
        sd = np.sqrt(np.maximum(np.square(weights) @ variances, 0))
        return room.watched[(lux - z * sd).argmin()]  # (27)

    def low_uniformity(self, z: float) -> float:
        uniformity, H = linearised(self._outputs @ self.darkest(z) / self._lux)
        return float(uniformity - z * np.sqrt(np.maximum(H @ self._P @ H, 0)))  # (27)

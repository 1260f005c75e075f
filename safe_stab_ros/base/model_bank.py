"""Many models of a base, run side by side on its commands.

The model of each input is  v' = clip(u(t - latency) - v, acceleration),  seen through a gain g.
Each sums its squared error to the measurements of the last seconds.
"""

import math

import numpy as np

from safe_stab_ros.base.command_log import CommandLog
from safe_stab_ros.model.arrays import Matrix, Vector

LATENCIES = (0.0, 0.02, 0.04, 0.06, 0.08, 0.1, 0.125, 0.15, 0.2, 0.25, 0.3, 0.4, 0.5, 0.65, 0.8)
# Finely spaced where a ramp is long, since an error in its slope would pass for latency.
ACCELERATIONS = np.append(np.geomspace(0.06, 5.0, 40), np.geomspace(6.0, 60.0, 10))
STEP = 0.05  # [s] at most, of the models
_BRAKES = np.array([1.0, 0.6, 0.35, 1.6])  # times the acceleration: some coast, friction helps
_GAINS = 0.3, 1.3  # that a skid or a wrong wheel size explains
_MEMORY = 3.0  # [s] of driving over which the errors fade


class ModelBank:
    """`speeds` is latencies x inputs x rates. Index 0 of both is as declared, rate 1 the slowest.

    `up` and `down` are each input's rates of gaining and of losing speed.
    """

    def __init__(self, acceleration: Vector, latency: float) -> None:
        self.latencies = np.array([latency, *LATENCIES])
        rates = np.column_stack((acceleration, np.tile(ACCELERATIONS, (len(acceleration), 1))))
        self.up = np.tile(rates, len(_BRAKES))
        self.down = self.up * np.repeat(_BRAKES, rates.shape[1])
        self.speeds = np.zeros((len(self.latencies), *self.up.shape))
        self.duration = 0.0  # [s] that the errors stand for
        # The sums of model x model, model x measurement and, at [2, 0, :, 0], measurement squared.
        self._sums, self._pending = np.zeros((2, 3, *self.speeds.shape))

    def advance(self, log: CommandLog, time: float, seconds: float) -> None:
        """Run every model over the `seconds` before `time`."""
        count = math.ceil(seconds / STEP - 1e-9)
        step = seconds / count
        for left in reversed(range(count)):
            change = log.means(time - left * step - self.latencies, step)[:, :, None] - self.speeds
            most = np.where(change * self.speeds < 0.0, step * self.down, step * self.up)
            self.speeds += np.minimum(np.maximum(change, -most), most)

    def compare(self, velocity: Vector, weights: Vector) -> None:
        """Hold the models against a measurement, which stands for `weights` [s]."""
        weighted = weights[:, None] * self.speeds
        self._pending[0] += weighted * self.speeds
        self._pending[1] += weighted * velocity[:, None]
        self._pending[2, 0, :, 0] += weights * velocity**2

    def count(self, seconds: float) -> None:
        """Count the comparisons so far, and let the older ones fade by `seconds`."""
        fading = math.exp(-seconds / _MEMORY)
        self.duration = fading * self.duration + seconds
        self._sums *= fading
        self._sums += self._pending
        self.discard()

    def discard(self) -> None:
        """Drop the comparisons that have not been counted."""
        self._pending[:] = 0.0

    @property
    def motion(self) -> Vector:
        """The error of a model that never moves."""
        return self._sums[2, 0, :, 0]

    def fit(self, price: Vector) -> tuple[Matrix, Matrix]:
        """Return each model's best gain g and its error, to which price (g - 1)^2 is added."""
        (squares, products), price = self._sums[:2], price[:, None]
        gains = np.minimum(np.maximum((products + price) / (squares + price), _GAINS[0]), _GAINS[1])
        misfit = self.motion[:, None] + gains * (gains * squares - 2.0 * products)
        return gains, misfit + price * (gains - 1.0) ** 2

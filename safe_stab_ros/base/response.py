"""Learn how a base responds, from its commands and its measured speed.

The model of each input is  v' = clip(u(t - latency) - v, acceleration),  seen through a gain g.
A bank of such models runs on the commands, and each sums its squared error to the measurements
of the last seconds. The model in hand stays until another is clearly better. So a gentle drive,
which every model explains, changes nothing.
"""

import math
from typing import NamedTuple

import numpy as np

from safe_stab_ros.base.command_log import CommandLog
from safe_stab_ros.base.drive import INSTANT
from safe_stab_ros.model.arrays import Vector

_LATENCIES = (0.0, 0.02, 0.04, 0.06, 0.08, 0.1, 0.125, 0.15, 0.2, 0.25, 0.3, 0.4, 0.5, 0.65, 0.8)
_ACCELERATIONS = 0.06 * 1.25 ** np.arange(32)  # up to 60 a second
_BRAKES = np.array([1.0, 0.6, 0.35, 1.6])  # times the acceleration: some only coast, friction helps
_GAINS = 0.3, 1.3  # that a skid or a wrong wheel size explains
_STEP = 0.05  # [s] at most, of the models
_MEMORY = 3.0  # [s] of driving over which the errors fade
_LONGEST_GAP = 1.0  # [s] between measurements; after more, the models start again
_STANDING = 0.01  # of the top speed, below which an input is at rest
_STALL = 1.0  # [s] at rest under a command, longer than any latency: the base is held
_NOISE = 0.03**2 * 0.1  # [s] times the top speed squared: an error of 3% for 0.1 s means nothing
_SCRUB = 10.0  # times that for the later inputs: friction swallows much of a small turn
_GAIN_PRICE = 5.0  # noises, for a gain that is off by 1
_REFUTED, _AS_GOOD = 1.5, 1.1  # times the least error
_DISOBEYS = 0.25  # of the motion that the best model leaves unexplained: someone else is driving
# [s] in which a ceiling follows the figure in force, down and up. A slow spell is remembered.
_CEILING_FALLS, _CEILING_RISES = 0.7, 3.0
_BUSY = 0.1  # what a later input's error counts for while the first one takes most of the torque
_RESERVE = 0.85  # of a measured acceleration that is counted on: it is known to a step of 1.25


class Response(NamedTuple):
    """How fast each input can change [its unit a second], and how late [s] it begins to."""

    acceleration: Vector
    latency: float


class ResponseEstimator:
    """Takes commands and measurements in the order of their times [s].

    `top` is each input's largest size, or infinite. `declared` is believed until it is refuted.
    """

    def __init__(self, declared: Response, top: Vector) -> None:
        self.declared, inputs = declared, len(top)
        self.log = CommandLog(inputs, max(declared.latency, _LATENCIES[-1]) + _LONGEST_GAP + _STEP)
        self.likely = self.in_force = declared  # the best guess, and the slower one to brake by
        self._top, self._bounded = np.where(np.isfinite(top), top, 0.1), np.isfinite(top)
        # The bank is latencies x inputs x (accelerations and brakes). Index 0 is as declared.
        self._latencies = np.array([declared.latency, *_LATENCIES])
        rates = np.column_stack((declared.acceleration, np.tile(_ACCELERATIONS, (inputs, 1))))
        self._up = np.tile(rates, len(_BRAKES))
        self._down = self._up * np.repeat(_BRAKES, rates.shape[1])
        self._models = np.zeros((len(self._latencies), *self._up.shape))
        # The sums of model x model, model x measurement and, at [2, 0, :, 0], measurement squared.
        self._sums, self._pending = np.zeros((2, 3, *self._models.shape))
        self._late, self._held = 0, np.zeros(inputs, dtype=int)  # the model in hand
        self._gains, self._ceiling = np.ones(inputs), declared.acceleration
        self.shown = np.zeros(inputs, dtype=bool)  # the drive has refuted slower models of it
        self._time = self._judged = -math.inf
        self._stalled = 0.0

    @property
    def measured(self) -> Response | None:
        """The figures to put in a file: NaN for an input that the drive has not shown."""
        if not self.shown.any():
            return None
        rates = np.where(self.shown, _RESERVE * self.likely.acceleration, math.nan)
        return Response(np.minimum(rates, _ACCELERATIONS[-1]), self.likely.latency)

    def command(self, time: float, u: Vector) -> None:
        if not self._bounded.all():
            self._top = np.where(self._bounded, self._top, np.maximum(self._top, np.abs(u)))
        self.log.add(time, u)

    def interrupt(self) -> None:
        """Note that the base is following commands that are not known here."""
        self.log.clear()
        self._time = -math.inf

    def measure(self, time: float, velocity: Vector) -> None:
        seconds, self._time = time - self._time, time
        if not self.log:  # it has been doing this so far
            self.log.add(time - self.log.keep, velocity)
        if not 0.0 < seconds <= _LONGEST_GAP:
            self._models[:], self._pending[:] = velocity[:, None], 0.0
            return
        standing = bool((np.abs(velocity) <= _STANDING * self._top).all())
        asked = bool(self.log.last.any())
        if standing and not asked and self._stalled >= _STALL and not self._models.any():
            self._judged = time
            return
        first = self._models[self._late, 0, self._held[0]]
        self._advance(time, seconds)
        change = abs(self._models[self._late, 0, self._held[0]] - first)
        weights = np.full(len(velocity), seconds)
        if change > 0.5 * seconds * self.likely.acceleration[0]:
            weights[1:] *= _BUSY
        self._stalled = self._stalled + seconds if standing else 0.0
        if self._stalled >= _STALL:  # at rest, or held by an emergency stop: that teaches nothing
            self._pending[:] = 0.0
            if not asked or self.log.means(np.array([time - _STALL]), _STEP).any():
                self._models[:] = 0.0
        weighted = weights[:, None] * self._models
        self._pending[0] += weighted * self._models
        self._pending[1] += weighted * velocity[:, None]
        self._pending[2, 0, :, 0] += weights * velocity**2
        if not standing or (not asked and self._stalled < _STALL):  # a stop counts to its end
            self._sums *= math.exp(-seconds / _MEMORY)
            self._sums += self._pending
            self._pending[:] = 0.0
            if time - self._judged >= 2.0 * _STEP or not self.shown.any():
                self._judge(min(time - self._judged, 4.0 * _STEP))
                self._judged = time

    def _advance(self, time: float, seconds: float) -> None:
        count = math.ceil(seconds / _STEP - 1e-9)
        step = seconds / count
        for left in reversed(range(count)):
            change = (
                self.log.means(time - left * step - self._latencies, step)[:, :, None]
                - self._models
            )
            most = np.where(change * self._models < 0.0, step * self._down, step * self._up)
            self._models += np.minimum(np.maximum(change, -most), most)

    def _judge(self, seconds: float) -> None:
        """Replace the model in hand, if it is refuted, by the nearest of the best."""
        (squares, products), motion = self._sums[:2], self._sums[2, 0, :, 0]
        noise = _NOISE * np.maximum(self._top, 1e-3) ** 2
        noise[1:] *= _SCRUB
        price = _GAIN_PRICE * noise[:, None]
        gains = np.minimum(np.maximum((products + price) / (squares + price), _GAINS[0]), _GAINS[1])
        errors = (
            motion[:, None]
            + gains * (gains * squares - 2.0 * products)
            + price * (gains - 1.0) ** 2
        )
        least = errors.min(axis=(0, 2))
        telling = np.flatnonzero((motion > noise) & (least < _DISOBEYS * motion))
        if not len(telling):
            return
        # Errors in units of what counts as equal; the inputs share one latency.
        excess = (errors - least[:, None]) / ((_AS_GOOD - 1.0) * least + 0.3 * noise)[:, None]
        bar = ((_REFUTED - 1.0) * least + noise) / ((_AS_GOOD - 1.0) * least + 0.3 * noise)
        if (excess[self._late, telling, self._held[telling]] > bar[telling]).any():
            total = excess[:, telling].min(axis=2).sum(axis=1)
            moves = np.abs(self._latencies - self._latencies[self._late])
            self._late = int(np.where(total <= total.min() + 1.0, moves, np.inf).argmin())
            for i in telling:
                row, up, down, held = (
                    excess[self._late, i],
                    self._up[i],
                    self._down[i],
                    self._held[i],
                )
                moves = np.abs(np.log(up / up[held])) + np.abs(np.log(down / down[held]))
                moves += 3.0 * np.abs(np.log(up / down))  # what is not shown is taken as alike
                self._held[i] = np.where(row <= row.min() + 1.0, moves, np.inf).argmin()
        self._gains[telling] = gains[self._late, telling, self._held[telling]]
        self.shown[telling] |= excess[:, telling, 1].min(axis=0) > bar[telling]
        self._publish(seconds)

    def _publish(self, seconds: float) -> None:
        declared, index = self.declared, (np.arange(len(self._held)), self._held)
        rates = self._down[index]
        slower = rates * self._gains < _RESERVE * declared.acceleration
        rates = np.where(
            (self._held > 0) | (slower & (rates < INSTANT)), rates * self._gains, rates
        )
        # The inputs share their motors. One that has not been shown is as flattered as the rest.
        finite = self.shown & (declared.acceleration < INSTANT)
        share = np.min(rates / declared.acceleration, where=finite, initial=1.0)
        rates = np.where(self.shown | (self._held > 0), rates, share * rates)
        self.likely = Response(rates, float(self._latencies[self._late]))
        safe = np.where(
            rates < 0.95 * declared.acceleration, _RESERVE * rates, declared.acceleration
        )
        ceiling = np.minimum(self._ceiling, np.maximum(safe, _ACCELERATIONS[-1]))
        patience = np.where(safe < ceiling, _CEILING_FALLS, _CEILING_RISES)
        self._ceiling = ceiling * (safe / ceiling) ** (seconds / patience)
        safe = np.minimum(safe, self._ceiling)
        self.in_force = Response(safe, max(declared.latency, self.likely.latency))

    def resume(self, previous: "ResponseEstimator") -> None:
        """Take over another's commands and, as far as the declared figures allow, its findings."""
        previous.log.keep = max(previous.log.keep, self.log.keep)
        self.log, self.shown, self._gains = previous.log, previous.shown, previous._gains
        self._late = int(np.abs(self._latencies - previous.likely.latency).argmin())
        if not previous.shown.any():
            self._late = 0
        for i in np.flatnonzero(previous.shown):
            rate = previous._up[i, previous._held[i]]
            unchanged = previous._held[i] == 0 and rate >= INSTANT
            self._held[i] = 0 if unchanged else np.abs(np.log(self._up[i] / rate)).argmin()
        self._publish(0.0)

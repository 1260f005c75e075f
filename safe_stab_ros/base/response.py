"""Learn how a base responds, from its commands and its measured speed.

Of a bank of models, the one in hand stays until another is clearly better. So a gentle drive,
which every model explains, changes nothing.
"""

import math
from typing import NamedTuple

import numpy as np

from safe_stab_ros.base.command_log import CommandLog
from safe_stab_ros.base.drive import INSTANT
from safe_stab_ros.base.model_bank import ACCELERATIONS, LATENCIES, STEP, ModelBank
from safe_stab_ros.model.arrays import Vector
from safe_stab_ros.model.coverage import Mask

_LONGEST_GAP = 1.0  # [s] between measurements; after more, the models start again
_JUDGE_EVERY = 0.1  # [s]
_STANDING = 0.01  # of the top speed, below which an input is at rest
_STALL = 1.0  # [s] at rest under a command, longer than any latency: the base is held
_NOISE = 0.03**2 * 0.1  # [s] times the top speed squared: an error of 3% for 0.1 s means nothing
_JITTER = 0.015  # [m/s, rad/s] that mean nothing however long they last: wheels smooth it away
_SCRUB = 5.0  # times that for the turn: friction swallows much of a small one
_BUSY = 0.1  # what the turn's error counts for while the travel takes most of the torque
_GAIN_PRICE = 5.0  # noises, for a gain that is off by 1
_REFUTED = 0.5, 1.0  # of the least error and of the noise, by which a model must be worse to go
_AS_GOOD = 0.1, 0.3  # the same, within which two models count as equal
_DISOBEYS = 0.25  # of the motion that the best model leaves unexplained: someone else is driving
_UNLIKE = 3.0  # how much less likely unequal rates are taken to be than a changed one
_RESERVE = 0.85  # of a measured acceleration that is counted on: it is known to about a tenth
_AS_DECLARED = 0.95  # of the declared acceleration, from which that one holds
_GRIP = 4.0  # [m/s^2]; wheels that brake harder skid on many floors, which odometry cannot show
# [s] in which a ceiling follows the figure in force, down and up. A slow spell is remembered.
_CEILING_FALLS, _CEILING_RISES = 0.7, 2.0


class Response(NamedTuple):
    """How fast each input can change [its unit a second], and how late [s] it begins to."""

    acceleration: Vector
    latency: float


class ResponseEstimator:
    """Takes commands and measurements in the order of their times [s].

    `top` is each input's largest size, or infinite. The last input is a turn rate if the base
    `turns`. `declared` is believed until it is refuted.
    """

    def __init__(self, declared: Response, top: Vector, turns: bool = True) -> None:
        self.declared, inputs = declared, len(top)
        self.log = CommandLog(inputs, max(declared.latency, LATENCIES[-1]) + _LONGEST_GAP + STEP)
        self.likely = self.in_force = declared  # the best guess, and the slower one to brake by
        self.shown = np.zeros(inputs, dtype=bool)  # the drive has refuted slower models of it
        self.earliest = 0.0  # [s] the shortest latency that it has not refuted
        self._top, self._bounded = np.where(np.isfinite(top), top, 0.1), np.isfinite(top)
        self._turning: Mask = (np.arange(inputs) == inputs - 1) & turns
        self._bank = ModelBank(*declared)
        self._late, self._held = 0, np.zeros(inputs, dtype=int)  # the model in hand
        self._gains, self._ceiling = np.ones(inputs), declared.acceleration
        self._time = self._judged = -math.inf
        self._stalled = 0.0

    @property
    def measured(self) -> Response | None:
        """The figures to put in a file: NaN for an input that the drive has not shown."""
        if not self.shown.any():
            return None
        rates = np.where(self.shown, self._counted_on(self.likely.acceleration), math.nan)
        return Response(np.minimum(rates, ACCELERATIONS[-1]), self.likely.latency)

    def command(self, time: float, u: Vector) -> None:
        if not self._bounded.all():
            self._top = np.where(self._bounded, self._top, np.maximum(self._top, np.abs(u)))
        self.log.add(time, u)

    def interrupt(self) -> None:
        """Note that the base is following commands that are not known here."""
        self.log.clear()
        self._time = -math.inf

    def measure(self, time: float, velocity: Vector) -> None:
        bank, seconds, self._time = self._bank, time - self._time, time
        if not self.log:  # it has been doing this so far
            self.log.add(time - self.log.keep, velocity)
        if not 0.0 < seconds <= _LONGEST_GAP:
            bank.speeds[:] = velocity[:, None]
            bank.discard()
            return
        standing, asked = (np.abs(velocity) <= _STANDING * self._top).all(), self.log.last.any()
        self._stalled = self._stalled + seconds if standing else 0.0
        if self._stalled >= _STALL:  # at rest, or held by an emergency stop: that teaches nothing
            bank.discard()
            if not asked or self.log.means(np.array([time - _STALL]), STEP).any():
                bank.speeds[:] = 0.0
                return
        before = bank.speeds[self._late, 0, self._held[0]]
        bank.advance(self.log, time, seconds)
        change = abs(bank.speeds[self._late, 0, self._held[0]] - before)
        busy = change > 0.5 * seconds * self.likely.acceleration[0]
        bank.compare(velocity, seconds * np.where(self._turning & busy, _BUSY, 1.0))
        if not (standing and asked):  # a stop counts to its end, a start once it has begun
            bank.count(seconds)
            if time - self._judged >= _JUDGE_EVERY or not self.shown.any():
                self._judge(min(time - self._judged, 2.0 * _JUDGE_EVERY))
                self._judged = time

    def _judge(self, seconds: float) -> None:
        """Replace the model in hand, if it is refuted, by the nearest of the best."""
        bank = self._bank
        noise = _NOISE * np.maximum(self._top, 1e-3) ** 2 + _JITTER**2 * bank.duration
        noise *= np.where(self._turning, _SCRUB, 1.0)
        gains, errors = bank.fit(_GAIN_PRICE * noise)
        least = errors.min(axis=(0, 2))
        telling = np.flatnonzero((bank.motion > noise) & (least < _DISOBEYS * bank.motion))
        if not len(telling):
            return
        equal = _AS_GOOD[0] * least + _AS_GOOD[1] * noise
        excess = (errors - least[:, None]) / equal[:, None]
        bar = (_REFUTED[0] * least + _REFUTED[1] * noise) / equal
        refuted = (excess[self._late, telling, self._held[telling]] > bar[telling]).any()
        by_latency = excess[:, telling].min(axis=2)  # the inputs share one
        possible = (by_latency <= bar[telling]).all(axis=1)
        if not possible[self._late]:
            moves = np.abs(bank.latencies - bank.latencies[self._late])
            self._late = _nearest(by_latency.sum(axis=1), moves)
        for i in telling:
            # A turn is soon over, and each begins with fresh evidence. So it is taken to be as
            # quick as the evidence allows, or one scrubbing start would slow the whole drive.
            if refuted or self._turning[i]:
                up, down, held = bank.up[i], bank.down[i], 0 if self._turning[i] else self._held[i]
                moves = np.abs(np.log(up / up[held])) + np.abs(np.log(down / down[held]))
                moves += _UNLIKE * np.abs(np.log(up / down))
                self._held[i] = _nearest(excess[self._late, i], moves)
        # A gentle spell refutes nothing, and takes nothing back.
        earliest = max(float(bank.latencies[possible].min(initial=math.inf)), self.earliest)
        self.earliest = min(earliest, float(bank.latencies[self._late]))
        self._gains[telling] = gains[self._late, telling, self._held[telling]]
        self.shown[telling] |= excess[:, telling, 1].min(axis=0) > bar[telling]
        self._publish(seconds)

    def _publish(self, seconds: float) -> None:
        declared, changed = self.declared.acceleration, self._held > 0
        rates = self._bank.down[np.arange(len(declared)), self._held]
        # Wheels of the wrong size change the rate too. What a turn loses to friction does not.
        scaled = ~self._turning & (changed | ((self._gains < _RESERVE) & (rates < INSTANT)))
        rates = np.where(scaled, rates * self._gains, rates)
        # The inputs share their motors. One that has shown no limit is as flattered as the rest.
        share = np.min(rates / declared, where=changed & (declared < INSTANT), initial=1.0)
        rates = np.where(changed | (self.shown & ~self._turning), rates, share * rates)
        self.likely = Response(rates, float(self._bank.latencies[self._late]))

        safe = np.where(rates < _AS_DECLARED * declared, self._counted_on(rates), declared)
        ceiling = np.minimum(self._ceiling, np.maximum(safe, ACCELERATIONS[-1]))
        patience = np.where(safe < ceiling, _CEILING_FALLS, _CEILING_RISES)
        self._ceiling = ceiling * (safe / ceiling) ** (seconds / patience)
        latency = max(self.declared.latency, self.likely.latency)
        self.in_force = Response(np.minimum(safe, self._ceiling), latency)

    def _counted_on(self, rates: Vector) -> Vector:
        return np.minimum(_RESERVE * rates, np.where(self._turning, math.inf, _GRIP))

    def resume(self, previous: "ResponseEstimator") -> None:
        """Take over another's commands and, as far as the declared figures allow, its findings."""
        previous.log.keep = max(previous.log.keep, self.log.keep)
        self.log, self.shown, self._gains = previous.log, previous.shown, previous._gains
        self.earliest = previous.earliest
        if previous.shown.any():
            self._late = int(np.abs(self._bank.latencies - previous.likely.latency).argmin())
        for i in np.flatnonzero(previous.shown):
            rate = previous._bank.down[i, previous._held[i]]
            if rate < INSTANT:
                self._held[i] = np.abs(np.log(self._bank.up[i] / rate)).argmin()
        self._publish(0.0)


def _nearest(excess: Vector, moves: Vector) -> int:
    """Return, of the models that are as good as the best, the one that is the least move away."""
    return int(np.where(excess <= excess.min() + 1.0, moves, np.inf).argmin())

"""Gathers the warnings and the figures of a report."""

import math
from collections.abc import Callable, Iterable, Iterator

from safe_stab_ros.control.command import Command
from safe_stab_ros.control.controller import Controller
from safe_stab_ros.supervision.inputs import Inputs
from safe_stab_ros.supervision.output import Output
from safe_stab_ros.supervision.report import THROTTLE, Meter, Report, Throttle, kind_of

LASTING = 30.0  # [s] between two log lines about something that lasts


class Reporter:
    """An event stays in the reports for a few seconds, and a notice for as long as it holds."""

    def __init__(self, inputs: Inputs, output: Output, warn: Callable[[str], object]) -> None:
        self._inputs, self._output = inputs, output
        self._events, self._lasting = Throttle(warn), Throttle(warn, LASTING)
        self.notices: dict[str, str] = {}  # by subject; an empty one no longer holds
        self.meter = Meter()
        self._noticed: dict[str, tuple[float, str]] = {}  # the controller's, by kind: when, what

    def warn(self, text: str) -> None:
        self._events(text, self._inputs.time.wall)

    def note_tick(self, tick_time: float, notices: Iterable[str]) -> None:
        """Count a tick, and keep its notices: most ticks fall between two reports."""
        self.meter.ticks += 1
        self.meter.tick_time = tick_time
        for notice in notices:
            self._noticed[kind_of(notice)] = self._inputs.time.wall, notice

    def report(
        self, status: str, reason: str, controller: Controller, command: Command | None
    ) -> Report:
        """Return the present figures, and log the notices that are new."""
        inputs, output = self._inputs, self._output
        response = controller.response.in_force if controller.response else None
        self.meter.renew(inputs.time.now)
        notices = [*filter(None, self.notices.values()), *self._recent(controller.notices)]
        notices += self._slowness(controller.rate)
        for notice in notices:
            self._lasting(notice, inputs.time.wall)
        return Report(
            status,
            reason,
            V=command.V if command else math.nan,
            h=command.h if command else math.nan,
            barrier=command.barrier if command else "",
            rate=self.meter.rate,
            tick_time=self.meter.tick_time,
            ages=inputs.ages,
            warning=" | ".join(self._events.recent(inputs.time.wall) + notices),
            asked=inputs.nominal or (),
            sent=() if output.is_silent else output.u,
            intervention=output.intervention,
            acceleration=response.acceleration.tolist() if response else (),
            latency=response.latency if response else math.nan,
        )

    def _recent(self, present: Iterable[str]) -> Iterable[str]:
        """Return the controller's notices of the last few seconds, and those that still hold."""
        since = self._inputs.time.wall - THROTTLE
        self._noticed = {kind: seen for kind, seen in self._noticed.items() if seen[0] > since}
        recent = {kind: notice for kind, (_, notice) in self._noticed.items()}
        return (recent | {kind_of(notice): notice for notice in present}).values()

    def _slowness(self, rate: float) -> Iterator[str]:
        stream, measured = self._inputs.streams["state"], self._inputs.cadence.slow_rate(rate)
        if measured is not None and stream.fresh:
            yield (
                f"states come at {measured:.3g} Hz on {stream.topic}, slower than rate "
                f"({rate:g} Hz), so a longer hold is allowed for; lower rate or publish faster"
            )

"""The supervisor's reports on /diagnostics and in the log, sent from the executor's thread."""

import time
from collections import deque
from collections.abc import Sequence

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.node import Node

from safe_stab_ros.supervision.report import Report, Throttle
from safe_stab_ros.supervision.supervisor import Supervisor

_LEVELS = {
    "ok": DiagnosticStatus.OK,
    "warn": DiagnosticStatus.WARN,
    "error": DiagnosticStatus.ERROR,
}

INTERVENTION_GAP = 0.1  # [s] between two reports that differ only in what changed the command


def _listed(values: Sequence[float]) -> str:
    """Write numbers as a parameter file takes them."""
    return str([float(f"{value:.4g}") for value in values]) if values else ""


class Diagnostics:
    """`post` and `warn` only queue, so a slow log or subscriber never holds up a command."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._publisher = node.create_publisher(DiagnosticArray, "/diagnostics", 50)
        self._reports: deque[Report] = deque(maxlen=100)
        self._warnings: deque[str] = deque(maxlen=100)
        self._wake = node.create_guard_condition(self.flush)
        self._logged = ""
        self._status, self._cause, self._posted_at = ("", ""), "", 0.0
        logger = node.get_logger()
        # rclpy ties each line of code that logs to one severity, hence the three lambdas.
        self._logs = {
            "ok": Throttle(lambda text: logger.info(text)),
            "warn": Throttle(lambda text: logger.warning(text)),
            "error": Throttle(lambda text: logger.error(text)),
        }

    def post(self, report: Report) -> None:
        self._reports.append(report)
        self._wake.trigger()

    def post_news(self, supervisor: Supervisor) -> None:
        """Post a report if the status has changed, or the cause of an intervention."""
        status, cause = (supervisor.status, supervisor.reason), supervisor.intervention
        wall = supervisor.inputs.time.wall
        is_due = wall - self._posted_at >= INTERVENTION_GAP
        if status != self._status or (cause != self._cause and is_due):
            self._status, self._cause, self._posted_at = status, cause, wall
            self.post(supervisor.report())

    def warn(self, text: str) -> None:
        self._warnings.append(text)
        self._wake.trigger()

    def flush(self) -> None:
        for _ in range(len(self._warnings)):
            self._node.get_logger().warning(self._warnings.popleft())
        for _ in range(len(self._reports)):
            report = self._reports.popleft()
            self._publisher.publish(self._message(report))
            if report.message != self._logged:
                self._logged = report.message
                self._logs[report.level](report.message, time.monotonic())

    def _message(self, report: Report) -> DiagnosticArray:
        values = {
            "status": report.status,
            "reason": report.reason,
            "V": f"{report.V:.9g}",
            "h": f"{report.h:.9g}",
            "barrier": report.barrier,
            "rate": f"{report.rate:.4g}",
            "tick_time": f"{report.tick_time:.6f}",
            **{f"{name}_age": f"{age:.3f}" for name, age in report.ages.items()},
            "asked": _listed(report.asked),
            "sent": _listed(report.sent),
            "intervention": report.intervention,
            "acceleration": _listed(report.acceleration),
            "latency": f"{report.latency:.3g}",
            "warning": report.warning,
        }
        status = DiagnosticStatus(
            level=_LEVELS[report.level],
            name=self._node.get_fully_qualified_name(),
            message=report.message,
            hardware_id=self._node.get_namespace(),
            values=[KeyValue(key=key, value=value) for key, value in values.items()],
        )
        message = DiagnosticArray(status=[status])
        message.header.stamp = self._node.get_clock().now().to_msg()
        return message

"""Starts ROS nodes that can reach no real robot, and that do not outlive their parent."""

import contextlib
import ctypes
import os
import secrets
import signal
import subprocess
import sys
from collections.abc import Iterator, Sequence
from typing import Any

# Each of these can lead discovery to another host.
_ROUTES_OUT = (
    "ROS_STATIC_PEERS",
    "ROS_DISCOVERY_SERVER",
    "ROS_LOCALHOST_ONLY",
    "FASTRTPS_DEFAULT_PROFILES_FILE",
    "FASTDDS_DEFAULT_PROFILES_FILE",
    "CYCLONEDDS_URI",
)
_SHARED_TOPICS = ("/clock", "/tf", "/tf_static")
_PR_SET_PDEATHSIG = 1


def private_environment() -> dict[str, str]:
    """Return this process's environment, but on this host only and in another ROS domain."""
    environment = {name: value for name, value in os.environ.items() if name not in _ROUTES_OUT}
    domains = [str(n) for n in range(61, 102) if str(n) != os.environ.get("ROS_DOMAIN_ID")]
    environment["ROS_DOMAIN_ID"] = secrets.choice(domains)
    environment["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    environment["SKIP_DEFAULT_XML_FILE"] = "1"  # Fast DDS would read one from the working folder
    environment.setdefault("OMP_NUM_THREADS", "1")
    if os.environ.get("ROS_DISTRO") == "humble":  # later distributions warn of this name
        environment["ROS_LOCALHOST_ONLY"] = "1"
    return environment


def private_namespace(purpose: str) -> str:
    return f"/{purpose}_{secrets.token_hex(4)}"


def node_command(name: str, namespace: str, *own: str, robot: str = "") -> list[str]:
    """Return the command for "controller" or "simulator". ROS arguments may be appended.

    A `robot` has a namespace of its own within `namespace`, and shares its clock and its frames.
    """
    command = [sys.executable, "-m", f"safe_stab_ros.nodes.{name}", *own, "--ros-args"]
    home, root = (f"{namespace}/{robot}", f"{namespace}/") if robot else (namespace, "")
    for rule in (f"__ns:={home}", *(f"{topic}:={root}{topic[1:]}" for topic in _SHARED_TOPICS)):
        command += ["-r", rule]
    return command


@contextlib.contextmanager
def running(command: Sequence[str], **options: Any) -> Iterator["subprocess.Popen[str]"]:
    """Run a process for the length of the block. Then ask it to end, and at last kill it."""
    process = subprocess.Popen(
        command, stdin=subprocess.DEVNULL, text=True, preexec_fn=_end_with_parent(), **options
    )
    with process:
        try:
            yield process
        finally:
            try:
                process.terminate()
                with contextlib.suppress(subprocess.TimeoutExpired):
                    process.wait(timeout=5.0)
            finally:
                process.kill()
                process.wait()


def _end_with_parent() -> Any:
    """On Linux, have the kernel end the child even if this process is killed outright."""
    if sys.platform != "linux":
        return None
    prctl = ctypes.CDLL(None).prctl
    return lambda: prctl(_PR_SET_PDEATHSIG, signal.SIGTERM)

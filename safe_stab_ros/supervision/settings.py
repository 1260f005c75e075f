"""What the supervisor is told: its inputs, its sensors, and how patient to be."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from safe_stab_ros.supervision.frames import Mount


@dataclass(frozen=True)
class Sensor:
    """How to read the messages of one topic of obstacles."""

    kind: str = "scan"  # or "cloud" or "range"
    group: str = "scan"  # what its parameters' names begin with
    mount: Mount | None = None  # on the body, for when there is no transform
    is_mount_a_guess: bool = False  # it is a default, which nobody has confirmed
    min_height: float = 0.05  # [m] the slice of a cloud that counts
    max_height: float = 1.8
    invalid: str = "unknown"  # or "free"


@dataclass(frozen=True)
class Settings:
    """Which inputs are in use: "state", "goal", "plan", maybe "nominal", and each sensor."""

    topics: Mapping[str, str]  # by input
    timeouts: Mapping[str, float]  # [s] by input, but for "goal" and "plan"
    on_timer: bool = False  # tick at the controller's rate, not on each state
    simulated: bool = False  # the node's clock is /clock
    sensors: Mapping[str, Sensor] = field(default_factory=dict)
    stop_pub_timeout: float = 0.0  # [s] of zeros before an idle node falls silent; 0 for never

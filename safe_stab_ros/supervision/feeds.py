"""The newest readings on one sensor topic, which several sensors may share."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

from safe_stab_ros.model.scan import Scan
from safe_stab_ros.supervision.frames import PoseHistory
from safe_stab_ros.supervision.report import Fault
from safe_stab_ros.supervision.timing import Stream, Timebase

REGULAR = 3  # messages after which a frame is missed if it falls silent; a stray one is not
MOST_FRAMES = 64  # on one topic


class Feed:
    """Keeps a reading for each frame, and for each way that the scans of one frame face."""

    def __init__(self, topic: str, timeout: float, time: Timebase) -> None:
        self.whole = Stream(topic, timeout, time)  # the topic, whichever frame spoke last
        self._time = time
        self._frames: dict[str, Stream] = {}
        self._counts: Counter[str] = Counter()
        self._readings: dict[tuple[str, int], tuple[float, Scan]] = {}  # with their times

    @property
    def regular_frames(self) -> list[str]:
        return [frame for frame in self._frames if self._counts[frame] >= REGULAR]

    @property
    def age(self) -> float:
        """The age [s] of the reading that has been awaited longest."""
        ages = (self._frames[frame].age for frame in self.regular_frames)
        return max(ages, default=self.whole.age)

    def set_timeout(self, timeout: float) -> None:
        for stream in (self.whole, *self._frames.values()):
            stream.timeout = timeout

    def forget(self) -> None:
        """Await every frame anew."""
        for stream in (self.whole, *self._frames.values()):
            stream.forget()
        self._readings.clear()

    def take(self, scan: Scan, stamp: float, frame: str, facing: int) -> None:
        """Keep a reading, or raise a ValueError. `facing` [degrees] tells partial scans apart."""
        whole = self.whole
        if not self._has_room_for(frame):
            raise ValueError(f"the topic has more than {MOST_FRAMES} frames")
        taken = self._frames[frame].admit(stamp)
        self._counts[frame] += 1
        if whole.taken is None or taken >= whole.taken:
            whole.forget()  # each frame keeps an order of its own
            whole.admit(stamp)
        source = f"{whole.topic} ({frame})" if frame else whole.topic
        source += f" toward {facing} degrees" if facing else ""
        self._readings[frame, facing] = taken, replace(scan, source=source)

    def complain(self, cause: str, frame: str) -> None:
        """Note why a message was not used. A frame that is never usable counts as a dead one."""
        self.whole.complaint = cause
        if self._has_room_for(frame):
            self._frames[frame].complaint = cause
            self._counts[frame] += 1

    def scans(self, poses: PoseHistory) -> Iterator[Scan]:
        """Yield the readings, each marked once with the pose at which it was taken."""
        for key, (taken, scan) in self._readings.items():
            if scan.pose is None and poses:
                scan = scan.taken_at(poses.at(taken))
                self._readings[key] = taken, scan
            yield scan

    def fault(self, hint: str = "") -> Fault | None:
        """Return why this topic does not let the robot drive, if it does not."""
        if not self.whole.fresh:
            return self.whole.silence(hint)
        for frame, stream in self._frames.items():
            if not stream.fresh and self._counts[frame] >= REGULAR:
                return stream.silence()
        if len(self._readings) > 1:
            oldest = self._time.now - self.whole.timeout
            self._readings = {k: v for k, v in self._readings.items() if v[0] >= oldest}
        for (frame, _), (_, scan) in self._readings.items():
            if scan.blind:
                where = self._frames[frame] if len(self._frames) > 1 else self.whole
                return Fault("blind", f"no ray of the scan on {where.topic} is usable")
        return None

    def _has_room_for(self, frame: str) -> bool:
        """Give a new frame a stream, if need be in place of strays that have gone."""
        whole = self.whole
        if frame not in self._frames and len(self._frames) >= MOST_FRAMES:
            for other, stream in list(self._frames.items()):
                if self._counts[other] < REGULAR and not stream.fresh:
                    del self._frames[other], self._counts[other]
            self._readings = {k: v for k, v in self._readings.items() if k[0] in self._frames}
        if frame not in self._frames and len(self._frames) < MOST_FRAMES:
            self._frames[frame] = Stream(f"{whole.topic} from '{frame}'", whole.timeout, self._time)
        return frame in self._frames


def facing_of(angle_min: float, angle_increment: float, rays: int) -> int:
    """Return the middle of a partial scan to the nearest 45 degrees, or 0 if it is all round."""
    span = angle_increment * (rays - 1)
    if abs(span) > 0.9 * math.tau:
        return 0
    return round(math.degrees(angle_min + 0.5 * span) / 45.0) * 45 % 360

"""The robot's clock, which need not be the recorder's."""

from collections import deque
from itertools import islice
from statistics import median_low

from safe_stab_ros.recordings.bag import Bag, Message
from safe_stab_ros.recordings.storage import Topic
from safe_stab_ros.supervision.messages import seconds

SAMPLE = 20  # states by which the two clocks are compared
LONGEST_DELAY = 0.3  # [s] stamps that are further from the time of receipt are on another clock
LEAST_JUMP = 1.0  # [s] a smaller step back is jitter


class RobotClock:
    """Tells what the node's clock would have read when a message came.

    That is the time of receipt, unless the bag comes from a simulation, or from a computer whose
    clock was off. Then it follows the state's stamps.
    """

    def __init__(self, bag: Bag, state: Topic) -> None:
        first = [_offset(message) for message in islice(bag.messages([state]), SAMPLE)]
        offsets = [offset for offset in first if offset is not None]
        self._state, self._now = state.name, 0.0
        self._offsets: deque[float] = deque(maxlen=5)  # whose median no one wild stamp moves
        if offsets and abs(usual := median_low(offsets)) > LONGEST_DELAY:
            self._offsets.extend([median_low(offsets[:3])] * 3)
            bag.warn(
                f"the stamps on {state.name} are {abs(usual):,.1f} s "
                f"{'behind' if usual > 0.0 else 'ahead of'} the recorder's clock, so time is taken "
                "from them; on the robot, check the clocks and use_sim_time"
            )

    def take(self, message: Message) -> float:
        """Return the time [s] at which `message` came."""
        is_followed = self._offsets and message.topic == self._state
        if is_followed and (offset := _offset(message)) is not None:
            self._offsets.append(offset)
        return self.at(message.time)

    def at(self, receipt: float) -> float:
        """Return the robot's time at a time of the recorder's."""
        now = receipt - (median_low(self._offsets) if self._offsets else 0.0)
        if not self._now - LEAST_JUMP < now < self._now:
            self._now = now
        return self._now


def _offset(message: Message) -> float | None:
    stamp = seconds(message.content.header) if hasattr(message.content, "header") else 0.0
    return message.time - stamp if stamp else None

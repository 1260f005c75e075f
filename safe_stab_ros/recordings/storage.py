"""What every kind of bag file gives: its topics, and their messages as bytes."""

from collections.abc import Collection, Iterator
from typing import NamedTuple, Protocol


class Topic(NamedTuple):
    name: str
    type: str  # in ROS 2's spelling, as in sensor_msgs/msg/LaserScan

    def __str__(self) -> str:
        return f"{self.name} ({self.type.rpartition('/')[2]})"


class Record(NamedTuple):
    time: int  # [ns] when the recorder received it
    topic: Topic
    data: bytes


class Storage(Protocol):
    """One open file of a bag."""

    counts: dict[Topic, int]
    is_ros1: bool
    is_cut_off: bool  # its end is missing, as after a loss of power

    def records(self, topics: Collection[Topic]) -> Iterator[Record]:
        """Yield these topics' messages in order of receipt."""

    def close(self) -> None: ...

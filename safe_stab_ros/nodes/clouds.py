"""Reads point clouds in a thread of their own, so that a tick never waits for one.

rclpy holds Python for longer than a period to build a large PointCloud2. So a cloud is taken as
bytes, and NumPy, which lets go of Python while it works, reads the points where they lie.

A large cloud travels in a hundred pieces or more, and best-effort drops it if one is lost. So a
topic is read reliably for as long as all of its publishers allow that.
"""

import struct
import threading
import time
from collections.abc import Callable
from functools import partial
from types import SimpleNamespace
from typing import Any

from rclpy.node import Node
from rclpy.qos import ReliabilityPolicy
from sensor_msgs.msg import PointCloud2

from safe_stab_ros.nodes.inbox import Inbox

DEPTH = 4  # clouds kept for each topic, which that many cameras may share
NAP = 0.1  # [s] between two looks at whether the node is ending
SURVEY = 0.2  # [s] between two looks at the publishers


class _Cursor:
    """Reads CDR, in which each number is aligned to its size from the fifth byte on."""

    def __init__(self, data: bytes) -> None:
        self._data, self._at = memoryview(data)[4:], 0
        self._order = "<" if data[1] & 1 else ">"

    def number(self, code: str = "I") -> int:
        size = struct.calcsize(code)
        self._at += -self._at % size + size
        return int(struct.unpack_from(self._order + code, self._data, self._at - size)[0])

    def octets(self) -> memoryview:
        size = self.number()
        self._at += size
        return self._data[self._at - size : self._at]

    def text(self) -> str:
        return bytes(self.octets()[:-1]).decode(errors="replace")


def unpack(data: bytes) -> SimpleNamespace:
    """Return the fields of a serialized PointCloud2. Its points are not copied."""
    read = _Cursor(data)
    stamp = SimpleNamespace(sec=read.number("i"), nanosec=read.number())
    return SimpleNamespace(
        header=SimpleNamespace(stamp=stamp, frame_id=read.text()),
        height=read.number(),
        width=read.number(),
        fields=[
            SimpleNamespace(
                name=read.text(),
                offset=read.number(),
                datatype=read.number("B"),
                count=read.number(),
            )
            for _ in range(read.number())
        ],
        is_bigendian=bool(read.number("B")),
        point_step=read.number(),
        row_step=read.number(),
        data=read.octets(),
    )


class CloudReader:
    """Calls `take(name, cloud)` with the newest cloud of each frame, and `fail` if that raises."""

    def __init__(
        self,
        node: Node,
        topics: dict[str, str],
        take: Callable[[str, Any], None],
        fail: Callable[[str, Exception], None],
    ) -> None:
        self._node, self._topics, self._take, self._fail = node, topics, take, fail
        self._inbox = Inbox(node)
        self._waiting: dict[tuple[str, str], Any] = {}  # by sensor and frame
        self._subscriptions = {name: self._subscribe(name, reliable=False) for name in topics}
        self._is_ending = threading.Event()
        self._thread = threading.Thread(target=self._run, daemon=True)
        if topics:
            self._thread.start()

    def close(self) -> None:
        self._is_ending.set()
        if self._thread.is_alive():
            self._thread.join()

    def _subscribe(self, name: str, reliable: bool) -> Any:
        topic, keep = self._topics[name], partial(self._keep, name)
        return self._inbox.subscribe(PointCloud2, topic, keep, True, DEPTH, reliable)

    def _match_publishers(self) -> None:
        for name, topic in self._topics.items():
            infos = self._node.get_publishers_info_by_topic(topic)
            reliable = all(_is_reliable(info) for info in infos)
            if infos and reliable != _is_reliable(self._subscriptions[name]):
                self._inbox.unsubscribe(self._subscriptions[name])
                self._subscriptions[name] = self._subscribe(name, reliable)

    def _keep(self, name: str, data: bytes) -> None:
        try:
            cloud = unpack(data)
            self._waiting[name, cloud.header.frame_id] = cloud
        except struct.error:
            self._fail(name, ValueError("it is cut short"))

    def _run(self) -> None:
        surveyed = 0.0
        while not self._is_ending.is_set():
            if time.monotonic() - surveyed > SURVEY:
                surveyed = time.monotonic()
                self._match_publishers()
            for keep, data in self._inbox.take(NAP):
                keep(data)
            while self._waiting:
                (name, _), cloud = self._waiting.popitem()
                try:
                    self._take(name, cloud)
                except Exception as error:  # the sensor then times out, with this as the cause
                    self._fail(name, error)


def _is_reliable(endpoint: Any) -> bool:
    return bool(endpoint.qos_profile.reliability == ReliabilityPolicy.RELIABLE)

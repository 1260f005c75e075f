"""A bag's tree of frames, from tf_static and the newest of tf."""

from collections.abc import Collection
from contextlib import suppress
from typing import Any

import numpy as np

from safe_stab_ros.model.arrays import Matrix
from safe_stab_ros.recordings.bag import Bag
from safe_stab_ros.recordings.storage import Topic
from safe_stab_ros.supervision.frames import Mount, Placement
from safe_stab_ros.supervision.messages import frame

MOST_FRAMES = 10_000
FARTHEST = 1e9  # [m] a link that is longer is garbage


class FrameTree:
    """Each frame's latest place in its parent.

    The fixed links are read at once, since a recorder may write them late. `moving` are the
    topics whose messages are still to be handed to `take`.
    """

    def __init__(self, bag: Bag, topics: Collection[Topic]) -> None:
        self._links: dict[str, tuple[str, Any]] = {}  # by child: the parent, and the Transform
        self.moving = [topic for topic in topics if not topic.name.endswith("static")]
        for message in bag.messages([topic for topic in topics if topic not in self.moving]):
            self.take(message.content)

    def take(self, message: Any) -> None:
        """Take a TFMessage. As in tf2, a link that makes no sense is dropped."""
        for link in message.transforms:
            parent, child = frame(link.header.frame_id), frame(link.child_frame_id)
            shift, turn = _numbers(link.transform)
            is_sound = sum(map(abs, shift)) < FARTHEST and abs(sum(q * q for q in turn) - 1.0) < 0.1
            has_room = child in self._links or len(self._links) < MOST_FRAMES
            if is_sound and has_room and parent and child not in ("", parent):
                self._links[child] = parent, link.transform

    def mount(self, target: str, source: str) -> Mount | None:
        """Return where `source` lies in `target`, or None if no chain of links joins them."""
        ups, downs = self._ancestry(source), self._ancestry(target)
        common = next((name for name in ups if name in downs), None)
        if common is None:
            return None
        place = np.linalg.inv(self._chain(downs, common)) @ self._chain(ups, common)
        return Mount.of(place[:3, 3].tolist(), _quaternion(place[:3, :3]))

    def placement(self, target: str, source: str) -> Placement | None:
        """Return the same as seen from above, for a goal or a plan."""
        with suppress(ValueError):
            if mount := self.mount(target, source):
                return mount.flat()
        return None

    def _ancestry(self, name: str) -> list[str]:
        names = {name: None}
        while name in self._links and (name := self._links[name][0]) not in names:
            names[name] = None
        return list(names)

    def _chain(self, ancestry: list[str], top: str) -> Matrix:
        """Return the 4 x 4 matrix that takes points of the first frame into the frame `top`."""
        place = np.eye(4)
        for name in ancestry[: ancestry.index(top)]:
            link, step = Mount.of(*_numbers(self._links[name][1])), np.eye(4)
            step[:3, :3], step[:3, 3] = link.rotation, link[:3]
            place = step @ place
        return place


def _numbers(transform: Any) -> tuple[tuple[float, ...], tuple[float, ...]]:
    shift, turn = transform.translation, transform.rotation
    return (shift.x, shift.y, shift.z), (turn.x, turn.y, turn.z, turn.w)


def _quaternion(r: Matrix) -> list[float]:
    """Return a rotation's (x, y, z, w), of some length: the longest row of 4 q q'."""
    axis = [r[2, 1] - r[1, 2], r[0, 2] - r[2, 0], r[1, 0] - r[0, 1]]
    outer = np.empty((4, 4))
    outer[:3, :3] = r + r.T + (1.0 - r.trace()) * np.eye(3)
    outer[3, :3], outer[:3, 3], outer[3, 3] = axis, axis, 1.0 + r.trace()
    return list(map(float, outer[outer.diagonal().argmax()]))

"""Bytes to messages, for the standard types alone. A bag's own definitions are never needed."""

from functools import cache
from typing import Any

from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from safe_stab_ros.recordings.storage import Record
from safe_stab_ros.recordings.topics import RANGE, TRANSFORMS


def decode(record: Record, is_ros1: bool) -> Any:
    """Return an object with the message's fields, or None if the bytes are no such message."""
    kind = record.topic.type
    if is_ros1:
        decoders = [_ros1_types().deserialize_ros1]
    else:  # from Iron on, a Range has one more field
        releases = (Stores.ROS2_HUMBLE, Stores.ROS2_JAZZY)[: 2 if kind == RANGE else 1]
        decoders = [_types(release).deserialize_cdr for release in releases]
    for decoder in decoders:
        try:
            return decoder(record.data, kind)
        except Exception:  # garbage raises errors of many kinds
            continue
    return None


_types = cache(get_typestore)


@cache
def _ros1_types() -> Any:
    store = get_typestore(Stores.ROS1_NOETIC)
    for kind in TRANSFORMS:
        store.register(get_types_from_msg("geometry_msgs/TransformStamped[] transforms", kind))
    return store

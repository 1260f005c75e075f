"""Reads Odometry from its serialized bytes.

rclpy takes longer to build an Odometry's eleven objects than the controller takes to tick.
"""

import struct

from nav_msgs.msg import Odometry
from rclpy.serialization import deserialize_message

from safe_stab_ros.supervision.messages import OdometryFields, fields_of

_LITTLE_ENDIAN_CDR = b"\x00\x01"
_HEAD = struct.Struct("<4xiII")  # the encoding; seconds, nanoseconds, and the frame's length
_LENGTH = struct.Struct("<I")
_BODY = struct.Struct("<7d288x3d16xd")  # the pose; its covariance; the twist, less two rates


def unpack(data: bytes) -> OdometryFields:
    """Return what the controller needs. In CDR, each field is aligned from the fifth byte on."""
    if data[:2] != _LITTLE_ENDIAN_CDR:
        return fields_of(deserialize_message(data, Odometry))
    seconds, nanoseconds, length = _HEAD.unpack_from(data)
    frame = data[16 : 15 + length]  # a length counts the closing zero
    start = 20 + (length + 3) // 4 * 4
    (length,) = _LENGTH.unpack_from(data, start - 4)
    return OdometryFields(
        seconds + nanoseconds * 1e-9,
        frame.decode(),
        data[start : start + length - 1].decode(),
        _BODY.unpack_from(data, 4 + (start + length + 3) // 8 * 8),
    )

"""The way in for every message: it is read, placed on the body, and handed to the supervisor."""

import cmath
from contextlib import AbstractContextManager, nullcontext
from typing import Any

from safe_stab_ros.model.scan import Scan
from safe_stab_ros.supervision import messages
from safe_stab_ros.supervision.clouds import read_cloud
from safe_stab_ros.supervision.feeds import facing_of
from safe_stab_ros.supervision.frames import Mount, MountLookup, NoTransformError
from safe_stab_ros.supervision.settings import Sensor
from safe_stab_ros.supervision.supervisor import Supervisor

FLOOR_FRAME = "base_footprint"  # REP 120's: on the floor, under the body
MOST_MOUNTS = 1000  # remembered at a time
_UNLOCKED = nullcontext()


class Intake:
    """Takes ROS messages, or any objects with their fields."""

    def __init__(
        self, supervisor: Supervisor, mounts: MountLookup = lambda target, source: None
    ) -> None:
        self.supervisor, self._mounts = supervisor, mounts
        self._known: dict[tuple[str, str], Mount] = {}  # the last transform of each pair of frames
        self._unplaced: dict[str, set[str]] = {}  # by sensor: the frames that have had none

    def receive(self, name: str, message: Any, is_sure: bool = True) -> None:
        """Hand over a message for the input `name`. One that is unusable becomes a warning.

        A nominal command `is_sure` unless it came by a way that can lose the next one.
        """
        supervisor = self.supervisor
        if name in supervisor.inputs.feeds:
            self.sense(name, message)
            return
        try:
            if name == "state":
                supervisor.take_state(messages.read_state(message, supervisor.inputs.layout))
            elif name == "nominal":
                supervisor.take_nominal(*messages.read_command(message), is_sure)
            else:
                read = messages.read_goal if name == "goal" else messages.read_plan
                supervisor.take_target(read(message))
        except ValueError as error:
            supervisor.refuse(name, error)

    def sense(self, name: str, message: Any, lock: AbstractContextManager[Any] = _UNLOCKED) -> None:
        """Hand over a sensor's message. `lock` guards the supervisor, but not the slow reading."""
        supervisor, header = self.supervisor, message.header
        frame, stamp = messages.frame(header.frame_id), messages.seconds(header)
        sensor, facing = supervisor.settings.sensors.get(name, Sensor(mount=Mount())), 0
        try:
            if sensor.kind == "cloud":
                scan = self._read_cloud(name, sensor, message, lock)
            else:
                with lock:
                    mount = self._mount(name, sensor, frame)
                read = messages.read_scan if sensor.kind == "scan" else messages.read_range
                scan = read(message, mount, sensor.invalid)
            if sensor.kind == "scan":
                facing = facing_of(message.angle_min, message.angle_increment, len(message.ranges))
            with lock:
                supervisor.take_scan(scan, stamp, name, frame, facing)
        except ValueError as error:
            with lock:
                supervisor.refuse(name, error, frame)

    def _read_cloud(
        self, name: str, sensor: Sensor, message: Any, lock: AbstractContextManager[Any]
    ) -> Scan:
        inputs, frame = self.supervisor.inputs, messages.frame(message.header.frame_id)
        pose, origin = None, tuple((sensor.mount or Mount())[:2])
        with lock:
            if inputs.poses and frame == inputs.frame:  # it is fixed to the ground already
                pose = inputs.poses.at(messages.seconds(message.header) or inputs.time.now)
                shift = -complex(*pose[:2]) * cmath.rect(1.0, -pose[2])
                mount = Mount.planar(shift.real, shift.imag, -pose[2])
            else:
                mount = self._mount(name, sensor, frame)
                origin = mount[:3] if mount.z > 0.0 else mount[:2]
        scan = read_cloud(message, mount, sensor, origin)
        return scan if pose is None else scan.taken_at(pose)

    def _transform(self, target: str, source: str) -> Mount | None:
        """Return the latest transform. Once there was one, a gap in the tree does not lose it."""
        if len(self._known) > MOST_MOUNTS:
            self._known.clear()
        if mount := self._mounts(target, source):
            self._known[target, source] = mount
        return self._known.get((target, source))

    def _mount(self, name: str, sensor: Sensor, frame: str) -> Mount:
        """Return where a sensor's frame is, by its transform or else by its pose.

        The height is measured from the floor.
        """
        body = self.supervisor.inputs.body_frame
        is_body = frame in ("", body)
        if is_body and sensor.mount is not None:
            return sensor.mount
        mount = Mount() if is_body else self._transform(body, frame)
        if mount and (floor := self._transform(body, body[: body.rfind("/") + 1] + FLOOR_FRAME)):
            mount = mount._replace(z=mount.z - floor.z)
        if mount is None and sensor.mount is None:
            raise NoTransformError(
                f"there is no transform from '{frame}' to '{body}'; publish one, or set "
                f"{sensor.group}.pose"
            )
        self._note_placement(name, sensor, frame, is_placed=mount is not None)
        return mount or sensor.mount or Mount()

    def _note_placement(self, name: str, sensor: Sensor, frame: str, is_placed: bool) -> None:
        """Name the frames that are placed by a guess, or that have to share one pose."""
        inputs = self.supervisor.inputs
        feed, before = inputs.feeds[name], self._unplaced.get(name, set())
        # The first few messages may come before the transforms do, so only regular frames count.
        frames = before - {frame} if is_placed else (before | {frame}) & set(feed.regular_frames)
        self._unplaced[name], notice = frames, ""
        if len(frames) > 1 or (frames and sensor.is_mount_a_guess):
            named = " and ".join(f"'{unplaced}'" for unplaced in sorted(frames))
            remedy = f"publish one, or set {sensor.group}.pose"
            if len(frames) > 1:
                remedy = "publish one for each, or give each a topic and a pose of its own"
            where = "the body's origin" if sensor.is_mount_a_guess else f"{sensor.group}.pose"
            notice = (
                f"there is no transform from {named} to '{inputs.body_frame}', so all that comes "
                f"on {feed.whole.topic} is taken to be seen from {where}; {remedy}"
            )
        self.supervisor.reporter.notices[f"the mount of {name}"] = notice

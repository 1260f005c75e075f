"""A robot and its world in MuJoCo: motors with a lag and a torque limit, and wheels that slip."""

from __future__ import annotations

import math
from collections import deque

import mujoco
import numpy as np

from mujoco_rig.robots import Robot
from mujoco_rig.worlds import Pole, World

STEP = 0.01  # [s] between two looks at the engine
SUBSTEPS = 5  # of the engine in that time
FRICTION = 0.7  # rubber on a hard floor
LIDAR_HEIGHT = 0.18  # [m] above the axle
SERVO_TIME = 0.015  # [s] in which the wheels' speed loop closes an error, torque allowing
PITCH_FREQUENCY = 40.0  # [rad/s] of the spring that stands for the casters
FAR = 0.5  # [m] a larger gap is reported as this

_SEEN = np.array([1, 0, 0, 0, 0, 0], dtype=np.uint8)  # the lidar sees the geoms of group 0
_NORMALS = (None,) if "normal:" in mujoco.mj_multiRay.__doc__ else ()  # not in older releases


def _things(world: World) -> str:
    shapes = []
    for thing in world.things:
        if isinstance(thing, Pole):
            shape = f'type="cylinder" size="{thing.radius} 0.6"'
        else:
            shape = f'type="box" size="{thing.length / 2} {thing.width / 2} 0.6"'
            shape += f' euler="0 0 {thing.yaw}"'
        place = f'pos="{thing.centre.real} {thing.centre.imag} 0.6"'
        shapes.append(f'<geom {shape} {place} conaffinity="2"/>')
    return "".join(shapes)


def _model(robot: Robot, world: World) -> str:
    base, hull_mass, wheel_mass = robot.base, 0.9 * robot.base.mass, 0.05 * robot.base.mass
    half_length = (base.front + base.back) / 2.0
    hull = f'type="box" size="{half_length} {base.half_width} 0.05"'
    if base.round:
        hull = f'type="cylinder" size="{base.half_width} 0.05"'
    inertia = hull_mass * (half_length**2 + base.half_width**2) / 3.0  # [kg m^2]
    load = 0.5 * base.mass * base.wheel**2  # [kg m^2] that each motor drives
    gain = load / SERVO_TIME
    posts = "".join(
        f'<geom type="cylinder" size="0.005 0.08" pos="{x} {y} {LIDAR_HEIGHT}"/>'
        for x, y in robot.lidar.posts
    )
    wheels = "".join(
        f"""<body pos="0 {side * base.track / 2} 0">
          <joint name="{name}" axis="0 1 0" armature="{0.1 * load}"/>
          <geom size="{base.wheel}" mass="{wheel_mass}" contype="1" group="2"/></body>"""
        for name, side in (("left", 1), ("right", -1))
    )
    motors = "".join(
        f"""<general joint="{name}" dyntype="filter" dynprm="{base.lag}" gainprm="{gain}"
          biastype="affine" biasprm="0 0 {-gain}" forcerange="{-base.torque} {base.torque}"/>"""
        for name in ("left", "right")
    )
    return f"""<mujoco>
      <compiler angle="radian" autolimits="true"/>
      <option timestep="{STEP / SUBSTEPS}" integrator="implicitfast" cone="elliptic" impratio="5"/>
      <default><geom contype="0" conaffinity="0" friction="{FRICTION}"/></default>
      <worldbody>
        <geom type="plane" size="0 0 1" conaffinity="1"/>{_things(world)}
        <body name="base" pos="0 0 {base.wheel}">
          <joint type="slide" axis="1 0 0"/><joint type="slide" axis="0 1 0"/>
          <joint type="slide" axis="0 0 1"/><joint axis="0 0 1"/>
          <joint axis="0 1 0" stiffness="{inertia * PITCH_FREQUENCY**2}"
            damping="{inertia * PITCH_FREQUENCY}"/>
          <inertial pos="0 0 0.05" mass="{hull_mass}" diaginertia="{inertia} {inertia} {inertia}"/>
          <geom name="hull" {hull} pos="{base.front - half_length} 0 0.05" contype="2" group="2"/>
          <site name="lidar" pos="{robot.lidar.ahead} 0 {LIDAR_HEIGHT}"/>{posts}{wheels}
        </body>
      </worldbody>
      <actuator>{motors}</actuator>
    </mujoco>"""


class Machine:
    """The true robot. Its joints are x, y, z, yaw, pitch, and the left and the right wheel."""

    def __init__(self, robot: Robot, world: World) -> None:
        self._base = robot.base
        self._model = mujoco.MjModel.from_xml_string(_model(robot, world))
        self._data = mujoco.MjData(self._model)
        self._hull = self._model.geom("hull").id
        self._things = np.flatnonzero(self._model.geom_conaffinity == 2)
        self._in_transit = deque([(0.0, 0.0)] * round(robot.base.delay / STEP))
        self._data.qpos[[0, 1, 3]] = world.start.real, world.start.imag, world.yaw
        mujoco.mj_step(self._model, self._data, 150)  # it settles on its wheels
        self.touched = False

    @property
    def pose(self) -> np.ndarray:
        return self._data.qpos[[0, 1, 3]]

    @property
    def twist(self) -> tuple[float, float]:
        """The true (v, omega) over the ground."""
        yaw, rates = self._data.qpos[3], self._data.qvel
        return rates[0] * math.cos(yaw) + rates[1] * math.sin(yaw), rates[3]

    @property
    def wheel_angles(self) -> np.ndarray:
        return self._data.qpos[5:]

    def step(self, command: tuple[float, float]) -> None:
        """Send (v, omega), and let `STEP` pass."""
        self._in_transit.append(command)
        speed, turn = self._in_transit.popleft()
        rim = 0.5 * self._base.track * turn
        self._data.ctrl[:] = (speed - rim) / self._base.wheel, (speed + rim) / self._base.wheel
        mujoco.mj_step(self._model, self._data, SUBSTEPS)
        self.touched |= bool((self._data.contact.geom == self._hull).any())

    def gap(self) -> float:
        """Return the distance [m] from the hull to the nearest thing, up to `FAR`."""
        model, data = self._model, self._data
        apart = np.linalg.norm(data.geom_xpos[self._things] - data.geom_xpos[self._hull], axis=1)
        reach = model.geom_rbound[self._things] + model.geom_rbound[self._hull] + FAR
        near = self._things[apart < reach]
        gaps = (mujoco.mj_geomDistance(model, data, self._hull, geom, FAR, None) for geom in near)
        return min(gaps, default=FAR)

    def cast(self, angles: np.ndarray, reach: float) -> np.ndarray:
        """Return the true range along each bearing of the lidar, which pitches with the body."""
        axes, count = self._data.site_xmat[0].reshape(3, 3), len(angles)
        rays = np.outer(np.cos(angles), axes[:, 0]) + np.outer(np.sin(angles), axes[:, 1])
        geoms, ranges = np.empty(count, dtype=np.int32), np.empty(count)
        scene = (self._model, self._data, self._data.site_xpos[0], rays.ravel(), _SEEN, True, -1)
        mujoco.mj_multiRay(*scene, geoms, ranges, *_NORMALS, count, reach)
        return np.where(ranges < 0.0, np.inf, ranges)

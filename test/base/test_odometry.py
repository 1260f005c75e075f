"""The twist is held against the poses."""

import cmath

import numpy as np
import pytest

from safe_stab_ros.base.odometry import Odometry

TO_INPUT = np.array([[1.0, 0.0, 0.0], [0.0, 0.0, 1.0]])


def readings(twist_at, yaw=0.0, speed=0.5, count=60):
    """Drive straight at 50 Hz, and return what is made of each message, with the notices."""
    odometry, results = Odometry(np.array([1.0, 2.0])), []
    for tick in range(count):
        position, twist = cmath.rect(0.02 * tick * speed, yaw), np.array(twist_at(tick))
        results.append(
            (odometry.read(0.02 * tick, position, yaw, twist, TO_INPUT), odometry.notices)
        )
    return results


def test_a_twist_that_fits_is_trusted():
    speed, notices = readings(lambda tick: (0.5, 0.0))[-1]
    assert speed.trusted
    assert speed.value == pytest.approx([0.5, 0.0])
    assert not notices


@pytest.mark.parametrize("spike", [(20.0, 0.0), (0.5, -125.0), (-0.5, 0.0), (1e30, 1e30)])
def test_a_spike_is_named_and_the_poses_stand_in_for_it(spike):
    results = readings(lambda tick: spike if tick == 30 else (0.5, 0.0))
    assert "does not fit its poses" in results[30][1][0]
    for speed, _ in results[30:]:
        assert speed.value == pytest.approx([0.5, 0.0], abs=1e-6)
    assert results[32][0].trusted


def test_a_twist_in_the_worlds_frame_loses_to_the_poses():
    speed, notices = readings(lambda tick: (-0.5, 0.0), yaw=np.pi)[-1]
    assert speed.value == pytest.approx([0.5, 0.0])
    assert "body's frame" in notices[0]


def test_odometry_with_no_twist_gives_its_speed_by_the_poses_without_a_warning():
    speed, notices = readings(lambda tick: (0.0, 0.0))[-1]
    assert speed.value == pytest.approx([0.5, 0.0])
    assert not notices

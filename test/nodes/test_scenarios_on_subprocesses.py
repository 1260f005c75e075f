"""The scenarios, on the executables as the launch files would start them."""

import contextlib
from types import SimpleNamespace

import pytest
from peer import Peer
from processes import node
from scenarios import FLEET, SCENARIOS

from safe_stab_ros.cli.isolation import private_namespace


@pytest.mark.parametrize("scenario", SCENARIOS, ids=str)
def test_scenario(scenario, tmp_path):
    namespace, file = private_namespace("test"), scenario.write_parameters(tmp_path)
    is_fleet = scenario.launch_file == "fleet"
    with contextlib.ExitStack() as stack:

        def start(name, robot):
            return stack.enter_context(node(name, robot, {}, "--params-file", str(file)))

        robots = [f"{namespace}/{robot}" for robot in FLEET] if is_fleet else [namespace]
        controller = [start("controller", robot) for robot in robots][0].process  # noqa: RUF015
        simulated = [] if scenario.launch_file == "controller" else robots
        simulators = [start("simulator", robot) for robot in simulated]
        system = SimpleNamespace(
            folder=tmp_path,
            signal_controller=controller.send_signal,
            controller_status=controller.poll,
            simulators_have_ended=lambda: all(simulator.has_ended() for simulator in simulators),
        )
        scenario.play(stack.enter_context(Peer(namespace)), system)

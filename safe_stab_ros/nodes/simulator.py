"""The `safe_stab_simulator` executable."""

from safe_stab_ros.nodes.process import Process, run


def _start(process: Process) -> int:
    from safe_stab_ros.nodes.simulator_node import SimulatorNode

    return process.serve(SimulatorNode(process.config, process.use_sim_time, process.show_progress))


def main() -> int:
    """Run the node until it ends or a signal comes, and return the exit status."""
    return run("safe_stab_simulator", _start)


if __name__ == "__main__":
    raise SystemExit(main())

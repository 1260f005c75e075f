"""The `safe_stab_controller` executable."""

from safe_stab_ros.nodes.process import Process, run


def _start(process: Process) -> int:
    from safe_stab_ros.nodes.controller_node import ControllerNode

    return process.serve(ControllerNode(process.config, process.use_sim_time))


def main() -> int:
    """Run the node until it ends or a signal comes, and return the exit status."""
    return run("safe_stab_controller", _start)


if __name__ == "__main__":
    raise SystemExit(main())

"""The two executables as plain subprocesses."""

import contextlib
import json
import subprocess
import tempfile
from pathlib import Path

from peer import PATIENCE, Peer

from safe_stab_ros.cli.isolation import node_command, private_namespace, running
from safe_stab_ros.config import dump_parameters, read_parameters


class NodeProcess:
    def __init__(self, process, output):
        self.process, self._output = process, output

    @property
    def log(self):
        return self._output.read_text(encoding="utf-8")

    @property
    def summary(self):
        """The simulator's report of its run."""
        return json.loads([line for line in self.log.splitlines() if line.startswith("{")][-1])

    def has_ended(self):
        return self.process.poll() is not None


def parameters(shipped, changes=None):
    return read_parameters(shipped) | (changes or {})


@contextlib.contextmanager
def node(name, namespace, values, *arguments):
    """Run "controller" or "simulator" with a file of these values. It must print no traceback."""
    with tempfile.TemporaryDirectory() as folder:
        file, output = Path(folder, "parameters.yaml"), Path(folder, "output.txt")
        file.write_text(dump_parameters(values), encoding="utf-8")
        command = [*node_command(name, namespace), "--params-file", str(file), *arguments]
        with output.open("w") as sink, running(command, stdout=sink, stderr=sink) as process:
            started = NodeProcess(process, output)
            try:
                yield started
            finally:
                print(started.log[-3000:])
        assert "Traceback" not in started.log


@contextlib.contextmanager
def node_with_peer(name, values, *arguments, **peer_options):
    """Yield a peer of one node. The node is its attribute `subject`."""
    namespace = private_namespace("test")
    with (
        node(name, namespace, values, *arguments) as subject,
        Peer(namespace, **peer_options) as peer,
    ):
        peer.subject = subject
        yield peer


def refusal(name, *arguments):
    """Return the one sentence with which a node refuses to start."""
    command = [*node_command(name, private_namespace("test")), *map(str, arguments)]
    result = subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE)
    assert result.returncode == 2, result.stderr
    lines = [line for line in result.stderr.splitlines() if "[rcl]" not in line]
    assert len(lines) == 1, result.stderr
    return lines[0]

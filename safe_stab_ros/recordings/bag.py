"""A recording of any kind, as a stream of messages."""

from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import ExitStack
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NamedTuple

from tqdm import tqdm

from safe_stab_ros.recordings.storage import Topic

NO_LIBRARY = "reading a bag needs the Python package rosbags; install it with `pip install rosbags`"


class Message(NamedTuple):
    time: float  # [s] when the recorder received it
    topic: str
    content: Any  # has the fields of its ROS type


class Bag:
    """An open MCAP, sqlite3 or ROS 1 bag. Use it in a `with` block.

    What is damaged is left out, and `warn` is told.
    """

    def __init__(self, path: str | Path, warn: Callable[[str], object]) -> None:
        if find_spec("rosbags") is None:  # rosdep has no key for it
            raise ValueError(NO_LIBRARY)
        from safe_stab_ros.recordings.files import open_files

        self.path, self.warn = Path(path).expanduser(), warn
        self.counts: Counter[Topic] = Counter()  # of the topics that have messages
        with ExitStack() as stack:
            self._files = open_files(self.path, stack, warn)
            for file in self._files:
                self.counts += Counter(file.counts)
            if not self.counts:
                is_cut_off = any(file.is_cut_off for file in self._files)
                cause = "lacks too much of its end" if is_cut_off else "is empty"
                raise ValueError(f"the bag {path} {cause}: no message can be read")
            self._stack = stack.pop_all()
        self.is_ros1 = self._files[0].is_ros1

    def __enter__(self) -> "Bag":
        return self

    def __exit__(self, *exception: object) -> None:
        self._stack.close()

    def messages(self, topics: Collection[Topic], label: str = "") -> Iterable[Message]:
        """Yield these topics' messages in order of receipt. A `label` gets a terminal a bar."""
        if not label:
            return self._read(topics)
        total = sum(self.counts[topic] for topic in set(topics))
        return tqdm(self._read(topics), label, total, leave=False, unit=" messages", disable=None)

    def _read(self, topics: Collection[Topic]) -> Iterator[Message]:
        from safe_stab_ros.recordings.decoding import decode

        for file in self._files:
            try:
                for record in file.records(topics):
                    if (content := decode(record, file.is_ros1)) is None:
                        self.warn(f"left out a damaged message on {record.topic}")
                    else:
                        yield Message(record.time * 1e-9, record.topic.name, content)
            except Exception as error:  # damage raises errors of many kinds
                self.warn(f"{self.path} is damaged, and the rest of a file is left out ({error})")

"""The files of a ROS 2 bag, MCAP or sqlite3, whole or cut off."""

import sqlite3
import struct
from collections import Counter
from collections.abc import Collection, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from rosbags.rosbag2 import Reader
from rosbags.rosbag2.storage_mcap import McapReader
from rosbags.rosbag2.storage_sqlite3 import Sqlite3Reader

from safe_stab_ros.recordings.storage import Record, Storage, Topic

MCAP_MAGIC = b"\x89MCAP0\r\n"
SQLITE_MAGIC = b"SQLite format 3\0"
_MCAP_RECORD = struct.Struct("<BQ")  # what each begins with: its kind, and its length


def open_mcap(path: Path) -> Storage:
    try:
        return Ros2File(_McapReader(path))
    except Exception:  # damage raises errors of many kinds
        return Ros2File(_CutMcapReader(path), is_cut_off=True)


def open_sqlite(path: Path) -> Storage:
    try:
        return Ros2File(Sqlite3Reader(path))
    except Exception:
        return _CutDatabase(path)


def open_compressed(folder: Path) -> Storage:
    """Open a bag whose files or messages rosbag2 compressed, as only its metadata tells."""
    return Ros2File(Reader(folder))


class Ros2File:
    """One of the readers of `rosbags`."""

    is_ros1 = False

    def __init__(self, reader: Any, is_cut_off: bool = False) -> None:
        reader.open()
        self._reader, self.is_cut_off = reader, is_cut_off
        self._topics = {each.id: Topic(each.topic, each.msgtype) for each in reader.connections}
        self.counts: dict[Topic, int] = Counter()
        for connection in reader.connections:
            self.counts[self._topics[connection.id]] += connection.msgcount

    def records(self, topics: Collection[Topic]) -> Iterator[Record]:
        if wanted := [each for each in self._reader.connections if self._topics[each.id] in topics]:
            for connection, time, data in self._reader.messages(wanted):
                yield Record(time, self._topics[connection.id], data)

    def close(self) -> None:
        self._reader.close()


class _McapReader(McapReader):
    """Takes a file without an index in its own order, even if that is not quite that of time."""

    def messages(self, connections: Any, start: Any = None, stop: Any = None) -> Any:
        return super().messages(connections) if self.chunks else self.messages_scan(connections)


class _CutMcapReader(_McapReader):
    """Reads from the front, without the index at the end, as far as the records are whole."""

    def open(self) -> None:
        self.bio = file = self.path.open("rb")
        size = self.path.stat().st_size
        self.data_start = self.data_end = file.seek(len(MCAP_MAGIC))
        while len(head := file.read(_MCAP_RECORD.size)) == _MCAP_RECORD.size:
            kind, length = _MCAP_RECORD.unpack(head)
            if kind == 0 or length > size - file.tell():  # a loss of power can leave zeros
                break
            self.data_end = file.seek(file.tell() + length)
        with suppress(Exception):
            self.meta_scan()
        counts: Counter[int] = Counter()
        with suppress(Exception):
            counts.update(each.id for each, _, _ in self.messages_scan(self.connections))
        self.connections = [each._replace(msgcount=counts[each.id]) for each in self.connections]


class _CutDatabase:
    """Reads a sqlite3 file in the order of writing, up to its first damaged page."""

    is_ros1 = False

    def __init__(self, path: Path) -> None:
        self._database = sqlite3.connect(f"{path.resolve().as_uri()}?immutable=1", uri=True)
        self.is_cut_off = False
        try:
            # Without this, SQLite refuses a file that is shorter than its header says.
            self._database.execute("PRAGMA writable_schema = ON")
            rows = self._database.execute("SELECT id, name, type FROM topics").fetchall()
        except sqlite3.Error:
            self.close()
            raise
        self._topics = {number: Topic(str(name), str(kind)) for number, name, kind in rows}
        self.counts: dict[Topic, int] = Counter(
            record.topic for record in self.records(set(self._topics.values()))
        )

    def records(self, topics: Collection[Topic]) -> Iterator[Record]:
        query = "SELECT timestamp, topic_id, data FROM messages ORDER BY id"
        try:
            for time, number, data in self._database.execute(query):
                if self._topics.get(number) in topics and isinstance(time, int):
                    yield Record(time, self._topics[number], data)
        except sqlite3.DatabaseError:
            self.is_cut_off = True

    def close(self) -> None:
        self._database.close()

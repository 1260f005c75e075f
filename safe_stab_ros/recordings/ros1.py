"""A ROS 1 bag, read one chunk at a time.

The reader of `rosbags` keeps an entry for every message in memory, and refuses a bag whose index
is missing. So its record parser is used here without it. The format is at wiki.ros.org/Bags.
"""

import heapq
import io
from collections import Counter
from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import BinaryIO

from rosbags.rosbag1.reader import (
    Header,
    ReaderError,
    RecordType,
    decompressors,
    deserialize_time,
    read_uint32,
)
from rosbags.typesys.msg import normalize_msgtype

from safe_stab_ros.recordings.storage import Record, Topic

MAGIC = b"#ROSBAG V2.0\n"
INDEX_ENTRY = 12  # bytes: a time, and an offset


@dataclass(slots=True)
class _Chunk:
    position: int
    size: int
    compression: str
    start: int = 2**64  # [ns] its earliest message
    connections: list[int] = field(default_factory=list)


class Ros1File:
    is_ros1 = True

    def __init__(self, path: Path) -> None:
        self._file, self._size = path.open("rb"), path.stat().st_size
        self._topics: dict[int, Topic] = {}  # by connection
        self._chunks: list[_Chunk] = []
        self._counts: Counter[int] = Counter()
        self.is_cut_off = True
        with suppress(ReaderError, ValueError):
            self._survey()
        if self.is_cut_off:
            self._salvage()
        self.counts: dict[Topic, int] = Counter()
        for connection, topic in self._topics.items():
            self.counts[topic] += self._counts[connection]

    def close(self) -> None:
        self._file.close()

    def records(self, topics: Collection[Topic]) -> Iterator[Record]:
        wanted = {connection for connection, topic in self._topics.items() if topic in topics}
        chunks = [chunk for chunk in self._chunks if wanted.intersection(chunk.connections)]
        due: list[tuple[int, int, int, Record]] = []  # chunks overlap in a bag that was merged
        for chunk in sorted(chunks, key=lambda chunk: chunk.start):
            while due and due[0][0] <= chunk.start:
                yield heapq.heappop(due)[-1]
            for place, (time, connection, data) in enumerate(self._read(chunk)):
                if connection in wanted:
                    record = Record(time, self._topics[connection], data)
                    heapq.heappush(due, (time, chunk.position, place, record))
        while due:
            yield heapq.heappop(due)[-1]

    def _survey(self) -> None:
        """Note the chunks, the small indexes that follow each, and the connections at the end."""
        file = self._file
        file.seek(len(MAGIC))
        for kind, header, size in _walk(file, self._size):
            if kind == RecordType.CHUNK:
                # A chunk that the recorder was still writing says 0, and runs to the end.
                rest = self._size - file.tell()
                compression = header.get_string("compression")
                self._chunks.append(_Chunk(file.tell(), min(size or rest, rest), compression))
            elif kind == RecordType.IDXDATA and self._chunks:
                entries = file.read(size)
                for at in range(0, len(entries) - INDEX_ENTRY + 1, INDEX_ENTRY):
                    time = deserialize_time(entries[at : at + 8])
                    self._count(self._chunks[-1], header.get_uint32("conn"), time)
            elif kind == RecordType.CONNECTION:
                self._connect(header, file)
            elif kind == RecordType.CHUNK_INFO:
                self.is_cut_off = False
                return
        self.is_cut_off = bool(self._chunks)

    def _salvage(self) -> None:
        """Learn from the chunks themselves what the missing end would have said."""
        for chunk in self._chunks:
            is_last = chunk is self._chunks[-1]
            if is_last or not self._topics.keys() >= set(chunk.connections):
                known = set(chunk.connections)
                with suppress(Exception):  # each decompressor has errors of its own
                    for time, connection, _ in self._read(chunk):
                        if connection not in known:
                            self._count(chunk, connection, time)

    def _count(self, chunk: _Chunk, connection: int, time: int) -> None:
        self._counts[connection] += 1
        chunk.start = min(chunk.start, time)
        if connection not in chunk.connections:
            chunk.connections.append(connection)

    def _connect(self, header: Header, file: BinaryIO) -> None:
        file.seek(-4, io.SEEK_CUR)  # the record's data, with its length, is a header too
        kind = normalize_msgtype(Header.read(file).get_string("type"))
        self._topics[header.get_uint32("conn")] = Topic(header.get_string("topic"), kind)

    def _read(self, chunk: _Chunk) -> Iterator[tuple[int, int, bytes]]:
        """Yield the time [ns], the connection and the bytes of each whole message in a chunk."""
        self._file.seek(chunk.position)
        content = decompressors[chunk.compression](self._file.read(chunk.size))
        file = io.BytesIO(content)
        try:
            for kind, header, size in _walk(file, len(content)):
                if kind == RecordType.CONNECTION:
                    self._connect(header, file)
                elif kind == RecordType.MSGDATA and len(data := file.read(size)) == size:
                    yield header.get_time("time"), header.get_uint32("conn"), data
        except ReaderError:
            if not (self.is_cut_off and chunk is self._chunks[-1]):
                raise


def _walk(file: BinaryIO, end: int) -> Iterator[tuple[int, Header, int]]:
    """Yield each record's kind, header and size, with the file at the start of its data."""
    while (start := file.tell()) < end:
        if read_uint32(file) > end - start:  # so that garbage cannot ask for gigabytes
            raise ReaderError("A record's header runs past the end.")
        file.seek(start)
        header = Header.read(file)
        size = min(read_uint32(file), end)
        following = file.tell() + size
        yield header.get_uint8("op"), header, size
        file.seek(following)

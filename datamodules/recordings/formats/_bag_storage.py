"""The bytes of a bag's messages, a topic at a time."""

import heapq
import math
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import BinaryIO, cast

from rosbags import rosbag1, rosbag2
from rosbags.interfaces import Connection, MessageDefinition
from rosbags.rosbag1.reader import ChunkInfo, IndexData

from sagittal.errors import DataError, SagittalError

from ._bag_unpacking import unpacked

_REMEDIES = {".bag": "`rosbag reindex`", ".mcap": "`mcap recover`", ".db3": "`sqlite3 FILE .recover`"}


@dataclass(frozen=True)
class Topic:
    name: str
    type: str
    count: int
    definition: MessageDefinition


class _Ros1Reader(rosbag1.Reader):
    """Holds the index of one chunk at a time, where the library's reader holds that of the whole bag.

    The library has no public way to do so. pyproject.toml bounds its version, and a test names the parts.
    """

    def read_index_data(self, pos: int, indexes: dict[int, list[IndexData]]) -> None:
        pass

    def by_chunk(self, connections: list[Connection]) -> Iterator[tuple[Connection, int, bytes]]:
        """In order of time. Where chunks overlap, a message waits until none can come before it."""
        ids = {connection.id for connection in connections}
        chunks = [chunk for chunk in self.chunk_infos if not ids.isdisjoint(chunk.connection_counts)]
        chunks.sort(key=lambda chunk: chunk.start_time)
        waiting: list[tuple[int, int, int, Connection, bytes]] = []
        for k, chunk in enumerate(chunks):
            for place, (connection, time, data) in enumerate(self._of_chunk(chunk, connections)):
                heapq.heappush(waiting, (time, chunk.pos, place, connection, data))
            later = chunks[k + 1].start_time if k + 1 < len(chunks) else math.inf
            while waiting and waiting[0][0] < later:
                time, _, _, connection, data = heapq.heappop(waiting)
                yield connection, time, data

    def _of_chunk(
        self, chunk: ChunkInfo, connections: list[Connection]
    ) -> Iterator[tuple[Connection, int, bytes]]:
        cast(BinaryIO, self.bio).seek(chunk.pos)
        self.read_chunk()
        self.indexes = {connection.id: [] for connection in self.connections}
        for _ in chunk.connection_counts:
            super().read_index_data(chunk.pos, self.indexes)
        return self.messages(connections)


def is_ros1(path: Path) -> bool:
    return path.suffix.lower() == ".bag" and not path.is_dir()


def list_topics(path: Path) -> dict[str, Topic]:
    """Those that have messages, by name."""
    with _opened(path) as reader:
        counts: Counter[int] = Counter({c.id: c.msgcount for c in reader.connections})
        for chunk in reader.chunk_infos if isinstance(reader, _Ros1Reader) else ():
            counts.update(chunk.connection_counts)
        topics: dict[str, Topic] = {}
        for c in sorted((c for c in reader.connections if counts[c.id]), key=lambda c: c.topic):
            earlier = topics.get(c.topic, Topic(c.topic, c.msgtype, 0, c.msgdef))
            if earlier.type == c.msgtype:
                topics[c.topic] = Topic(c.topic, c.msgtype, earlier.count + counts[c.id], c.msgdef)
        return topics


def raw_messages(path: Path, topic: Topic) -> Iterator[tuple[int, bytes]]:
    """When each message was received, in nanoseconds, and its bytes."""
    count = 0
    with _opened(path) as reader:
        wanted = [c for c in reader.connections if (c.topic, c.msgtype) == (topic.name, topic.type)]
        messages = reader.by_chunk(wanted) if isinstance(reader, _Ros1Reader) else reader.messages(wanted)
        for _, arrival, data in messages:
            count += 1
            if count > topic.count:
                break
            yield arrival, data
        if count != topic.count:
            raise ValueError(f"{topic.name} does not hold the {topic.count:,} messages that the index lists")


@contextmanager
def _opened(path: Path) -> Iterator[_Ros1Reader | rosbag2.Reader]:
    """A damaged bag can fail with nearly any exception, on opening or on reading."""
    try:
        with ExitStack() as stack:
            name = stored = unpacked(path)
            if set("?#%") & set(str(stored)):  # the library hands SQLite the path as a URI
                suffix = stored.suffix if stored.is_file() else ""
                name = Path(stack.enter_context(TemporaryDirectory()), f"bag{suffix}")
                name.symlink_to(stored.resolve())
            reader = _Ros1Reader(name) if is_ros1(path) else rosbag2.Reader(name)
            reader.open()
            stack.callback(reader.close)
            yield reader
    except (SagittalError, PermissionError):
        raise
    except Exception as error:
        cause = " ".join(str(error).split())[:160] or type(error).__name__
        if "not supported" in cause or "not ros2" in cause or "Unrecognized" in cause:
            raise DataError(
                f"{path}: a kind of bag that is not read ({cause}). Convert it to MCAP with CDR."
            ) from None
        suffixes = [file.suffix.lower() for file in (path.iterdir() if path.is_dir() else [path])]
        remedy = next((_REMEDIES[suffix] for suffix in suffixes if suffix in _REMEDIES), "`ros2 bag reindex`")
        raise DataError(
            f"{path}: the bag is truncated or damaged ({cause}). Copy it again, or, if the recorder was "
            f"cut off, repair a copy with {remedy}."
        ) from None

"""The bytes of a bag's messages, a topic at a time."""

from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

from rosbags import rosbag1, rosbag2
from rosbags.interfaces import Connection, MessageDefinition
from rosbags.rosbag1.reader import IndexData

from sagittal.errors import DataError, SagittalError

_REMEDIES = {".bag": "`rosbag reindex`", ".mcap": "`mcap recover`", ".db3": "`sqlite3 FILE .recover`"}


@dataclass(frozen=True)
class Topic:
    name: str
    type: str
    count: int
    definition: MessageDefinition


class _Ros1Reader(rosbag1.Reader):
    """Holds the index of one chunk at a time, where the library's reader holds that of the whole bag."""

    def read_index_data(self, pos: int, indexes: dict[int, list[IndexData]]) -> None:
        pass

    def by_chunk(self, connections: list[Connection]) -> Iterator[tuple[Connection, int, bytes]]:
        for chunk in sorted(self.chunk_infos, key=lambda chunk: chunk.start_time):
            if self.bio and any(connection.id in chunk.connection_counts for connection in connections):
                self.bio.seek(chunk.pos)
                self.read_chunk()
                self.indexes = {connection.id: [] for connection in self.connections}
                for _ in chunk.connection_counts:
                    super().read_index_data(chunk.pos, self.indexes)
                yield from self.messages(connections)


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
        for _, arrival, data in (reader.by_chunk if isinstance(reader, _Ros1Reader) else reader.messages)(
            wanted
        ):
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
            name = path
            if set("?#%") & set(str(path)):  # the library hands SQLite the path as a URI
                name = Path(stack.enter_context(TemporaryDirectory()), "bag" + path.suffix * path.is_file())
                name.symlink_to(path.resolve())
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

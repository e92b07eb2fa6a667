"""A bag as named columns. A topic is decoded only once a field path names it."""

import re
from collections.abc import Collection, Generator, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from sagittal.errors import DataError

from ._bag_definitions import Types, definitions
from ._bag_storage import Topic, is_ros1, list_topics, raw_messages
from ._bag_wire import Places, UnknownType, by_shape, plain, take
from ._source import ARRIVAL, Block, Source

BATCH_MESSAGES = 2048
BATCH_BYTES = 2**23
_BULKY = re.compile(r"Image|PointCloud|LaserScan|Scan$|Packet|Grid|Octomap|Marker|CameraInfo|Video|CustomMsg")


@dataclass
class Contents:
    """What the first messages of a topic hold.

    Attributes:
        numbers, named: Paths, by their `plain` form.
        kinds: The paths of each kind of message.
    """

    numbers: dict[str, str] = field(default_factory=dict)
    named: dict[str, str] = field(default_factory=dict)
    names: list[str] = field(default_factory=list)
    kinds: set[frozenset[str]] = field(default_factory=set)


class Bag(Source):
    """Keys are `/topic/path`: one number, a list of numbers, or a structure of them such as a vector."""

    stamped = True

    def __init__(self, path: Path) -> None:
        super().__init__(path, [])
        self.topics = list_topics(path)
        self._types: dict[str, Types] = {}
        self._contents: dict[str, Contents] = {}
        self._paths: dict[str, tuple[str, list[str]]] = {}

    def fields(self, topic: str) -> list[str]:
        """The top-level fields of a topic's type; none for images, clouds and unknown types."""
        kind = self.topics[topic].type
        if _BULKY.search(kind.rpartition("/")[2]):
            return []
        try:
            return [name for name, _ in self._definitions(topic).get(kind, ())]
        except DataError:
            return []

    def contents(self, topic: str) -> Contents:
        if topic not in self._contents:
            found = Contents({ARRIVAL: ARRIVAL})
            with closing(self._batches(self.topics[topic])) as batches:
                for places, _, _ in self._by_shape(topic, next(batches)[1]):
                    found.numbers |= {plain(path): path for path in places.numbers}
                    found.named |= {plain(path): path for path in places.named}
                    found.kinds.add(frozenset([ARRIVAL, *places.numbers, *places.named]))
                    found.names += [
                        n for names in places.names.values() for n in names if n not in found.names
                    ]
            self._contents[topic] = found
        return self._contents[topic]

    def topic(self, name: str) -> str | None:
        """The topic that `name` is, or with which it starts."""
        found = [topic for topic in self.topics if f"{plain(name)}.".startswith(f"{plain(topic)}.")]
        return max(found, key=len, default=None)

    def key(self, name: str) -> str | None:
        """The topic may be left out where only one has such a field. A topic alone means its `data`."""
        path = plain(name)
        topic = self.topic(name)
        if topic:
            inner = path[len(plain(topic)) + 1 :]
            key = self._key(topic, inner or "data")
            if key:
                return key
        holders = [t for t in self.topics if path.partition(".")[0] in map(plain, self.fields(t))]
        keys = [key for topic in holders if (key := self._key(topic, path))]
        if len(keys) > 1:
            raise DataError(f"{self.path}: {name!r} may be {' or '.join(keys)}. Name one in a mapping file.")
        return next(iter(keys), None)

    def stream(self, key: str) -> str:
        return self._paths[key][0]

    def publishers(self, keys: Sequence[str]) -> list[list[str]]:
        kinds = self.contents(self.stream(keys[0])).kinds
        groups: dict[frozenset[frozenset[str]], list[str]] = {}
        for key in keys:
            holders = frozenset(kind for kind in kinds if kind.issuperset(self._paths[key][1]))
            groups.setdefault(holders, []).append(key)
        return [list(keys)] if frozenset.intersection(*groups) else list(groups.values())

    def columns(self, stream: str) -> dict[str, str]:
        return {path: f"{stream}/{path}" for path in self.contents(stream).numbers.values()}

    def text(self, name: str) -> str:
        return ""

    def names(self, name: str) -> list[str]:
        return []

    def _text(self, key: str) -> str:
        return ""

    def held(self) -> list[str]:
        return [f"{t.name} ({t.type.replace('/msg/', '/')})" for t in self.topics.values()]

    def read(self, keys: Mapping[str, bool], lenient: Collection[str] = ()) -> Iterator[Block]:
        """Keys of one topic. What a message lacks is NaN."""
        topic, start = self.stream(next(iter(keys))), 0
        for arrivals, messages in self._batches(self.topics[topic]):
            block = {key: np.empty((len(messages), len(self._paths[key][1]))) for key in keys}
            for places, rows, data in self._by_shape(topic, messages):
                for key, values in block.items():
                    for k, path in enumerate(self._paths[key][1]):
                        with np.errstate(invalid="ignore"):
                            values[rows, k] = arrivals[rows] if path == ARRIVAL else take(places, path, data)
            yield start, block
            start += len(messages)

    def _key(self, topic: str, path: str) -> str | None:
        contents = self.contents(topic)
        own = contents.numbers.get(path) or contents.named.get(path)
        if own:
            paths = [own]
        elif paths := [own for inner, own in contents.numbers.items() if inner.startswith(f"{path}.")]:
            own = paths[0][: len(path) + 1].rstrip(".[") if "[" not in paths[0][: len(path)] else path
        else:
            return None
        key, rows = f"{topic}/{own}", self.topics[topic].count
        self._paths[key] = topic, paths
        self.shapes[key] = (rows,) if len(paths) == 1 else (rows, len(paths))
        return key

    def _definitions(self, topic: str) -> Types:
        if topic not in self._types:
            self._types[topic] = definitions(self.path, self.topics[topic])
        return self._types[topic]

    def _batches(self, topic: Topic) -> Generator[tuple[NDArray[np.float64], list[bytes]], None, None]:
        arrivals: list[int] = []
        messages: list[bytes] = []
        size = 0
        for arrival, data in raw_messages(self.path, topic):
            arrivals.append(arrival)
            messages.append(data)
            size += len(data)
            if len(messages) == BATCH_MESSAGES or size > BATCH_BYTES:
                yield np.array(arrivals) / 1e9, messages
                arrivals, messages, size = [], [], 0
        if messages:
            yield np.array(arrivals) / 1e9, messages

    def _by_shape(
        self, topic: str, messages: list[bytes]
    ) -> Iterator[tuple[Places, NDArray[np.intp], NDArray[np.uint8]]]:
        kind = self.topics[topic].type
        remedy = "Put the .msg files that it was recorded with in the bag's folder."
        try:
            yield from by_shape(messages, kind, self._definitions(topic), cdr=not is_ros1(self.path))
        except UnknownType as error:
            raise DataError(f"{self.path}: {topic}: the bag does not define {error}. {remedy}") from None
        except (ValueError, RecursionError) as error:
            remedy = "The bag is damaged." if self.topics[topic].definition.data else remedy
            raise DataError(f"{self.path}: {topic}: a message is not a {kind}: {error}. {remedy}") from None

"""Streams the messages of a rosbag2 recording or a ROS 1 bag, as ROS 2 CDR."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from rotation_node.tool.errors import DataError, UsageError


class TopicInfo(NamedTuple):
    type: str
    count: int  # type: ignore[assignment]


class Bag:
    def __init__(self, path: Path, reader: Any) -> None:
        self.path = path
        self._reader = reader
        self.topics = {
            name: TopicInfo(info.connections[0].msgtype, info.msgcount)
            for name, info in reader.topics.items()
        }
        self.damage: list[str] = []
        """What could not be read. It is complete once the messages have been gone through."""

    def messages(self, topics: Collection[str] | None = None) -> Iterator[tuple[str, int, bytes]]:
        """Yield the topic, the time of recording in ns and the CDR of each message, in order."""
        reader = self._reader
        chosen = [each for each in reader.connections if topics is None or each.topic in topics]
        for connection, time_ns, data in reader.messages(chosen) if chosen else ():
            if not reader.is2:
                data = reader.typestore.ros1_to_cdr(data, connection.msgtype)
            yield connection.topic, time_ns, bytes(data)


@contextmanager
def open_bag(path: Path | str) -> Iterator[Bag]:
    path = Path(path)
    try:
        from rosbags.highlevel import AnyReader, AnyReaderError
        from rosbags.typesys import Stores, get_typestore
    except ModuleNotFoundError:
        raise UsageError('bags need the rosbags library: pip install rosbags') from None
    if not path.exists():
        raise UsageError(f'cannot read {path}: no such file or folder')
    try:
        reader = AnyReader([path], default_typestore=get_typestore(Stores.LATEST))
        reader.open()
    except (AnyReaderError, OSError) as error:
        raise DataError(f'cannot read {path}: {error}') from None
    try:
        yield Bag(path, reader)
    finally:
        reader.close()

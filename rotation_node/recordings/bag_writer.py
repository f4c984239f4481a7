"""Writes a rosbag2 recording: mcap with the `mcap` library, and sqlite3 in rosbags' tables.

rosbags' `Writer` is not used because it insists on a definition and a hash for every type, which
older bags do not have.
"""

import re
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from copy import deepcopy
from pathlib import Path
from typing import Any

import yaml
from mcap.writer import CompressionType, Writer
from rosbags.interfaces import Qos
from rosbags.rosbag2.metadata import dump_qos_v8, dump_qos_v9
from rosbags.rosbag2.storage_sqlite3 import Sqlite3Writer

from rotation_node.recordings.bag_files import METADATA
from rotation_node.recordings.bags import Bag
from rotation_node.recordings.channels import Channel, McapChannel, Message, Schema
from rotation_node.recordings.definitions import with_definition
from rotation_node.recordings.mcap import HASH_KEY, QOS_KEY, ROSBAG2_KEY, ROSBAG2_RECORD
from rotation_node.recordings.progress import say

# Version 9 spells QoS in words, which Humble cannot read, and adds nothing.
_VERSION = 8
_QOS_IN_WORDS = re.compile(r'history: *[a-z]')


class _McapStorage:
    def __init__(self, path: Path, source: Bag) -> None:
        catalog = source.catalog
        self._file = path.open('wb')
        compression = CompressionType.ZSTD if catalog.compressed else CompressionType.NONE
        self._writer = Writer(self._file, compression=compression)
        self._catalog = catalog
        self._schemas: dict[Schema | None, int] = {None: 0}
        self._channels: dict[tuple[Channel, McapChannel | None], int] = {}
        # rosbag2 reads the QoS of every channel by the file's version, and copies keep theirs.
        copied = (dict(each.metadata) for channel in source.channels for each in channel.sources)
        has_words = any(_QOS_IN_WORDS.search(each.get(QOS_KEY, '')) for each in copied)
        self.version = 9 if has_words else _VERSION

    def start(self) -> None:
        self._writer.start(profile='ros2')
        for schema in self._catalog.schemas:
            self._schema_id(schema)
        for record in self._catalog.metadata_records:
            self._writer.add_metadata(record.name, record.metadata)
        for read in self._catalog.attachments:
            if attachment := read():
                self._writer.add_attachment(**vars(attachment))

    def add(self, channel: Channel, defined: Channel) -> None:
        qos = _spell_qos(channel.qos, self.version)
        new = McapChannel(
            Schema(defined.type, defined.definition_encoding, defined.definition.encode()),
            (
                (QOS_KEY, qos if isinstance(qos, str) else _dump(qos)),
                (HASH_KEY, defined.type_hash),
            ),
        )
        for source in channel.sources or [new]:
            number = self._writer.register_channel(
                channel.topic,
                channel.serialization,
                self._schema_id(source.schema),
                dict(source.metadata),
            )
            self._channels[channel, source] = number
            self._channels.setdefault((channel, None), number)

    def write(self, message: Message) -> None:
        time_ns, channel, data, sent_ns, sequence, source = message
        self._writer.add_message(self._channels[channel, source], time_ns, data, sent_ns, sequence)

    def finish(self, metadata: str) -> None:
        self._writer.add_metadata(ROSBAG2_RECORD, {ROSBAG2_KEY: metadata})
        self._writer.finish()  # type: ignore[no-untyped-call]
        self._file.flush()

    def close(self) -> None:
        with suppress(OSError):  # Only after an error is anything left to write.
            self._file.close()

    def _schema_id(self, schema: Schema | None) -> int:
        if schema and schema not in self._schemas:
            self._schemas[schema] = self._writer.register_schema(*schema)
        return self._schemas[schema]


class _SqliteStorage:
    version = _VERSION

    def __init__(self, path: Path, source: Bag) -> None:
        self._database = sqlite3.connect(path)
        self._source = source
        self._topics: dict[Channel, int] = {}
        self._types: set[str] = set()

    def start(self) -> None:
        self._database.executescript(Sqlite3Writer.SQLITE_SCHEMA)
        catalog = self._source.catalog
        sources = [
            (channel, each) for channel in self._source.channels for each in channel.sources
        ]
        lost = {
            'attachments': catalog.attachments,
            'metadata records': any(r.name != ROSBAG2_RECORD for r in catalog.metadata_records),
            'channel metadata': any(
                key not in (QOS_KEY, HASH_KEY) for _, each in sources for key, _ in each.metadata
            ),
            "schemas that are not ROS 2's": any(
                each.schema and each.schema.data and not channel.definition
                for channel, each in sources
            ),
        }
        if names := [name for name, is_there in lost.items() if is_there]:
            say(f'not copied, since only mcap can hold them: {", ".join(names)}')

    def add(self, channel: Channel, defined: Channel) -> None:
        if defined.definition and defined.type not in self._types:
            self._types.add(defined.type)
            self._database.execute(
                'INSERT INTO message_definitions VALUES (NULL, ?, ?, ?, ?)',
                (defined.type, defined.definition_encoding, defined.definition, defined.type_hash),
            )
        self._topics[channel] = number = len(self._topics) + 1
        qos = dump_qos_v8(channel.qos)
        self._database.execute(
            'INSERT INTO topics VALUES (?, ?, ?, ?, ?, ?)',
            (number, channel.topic, channel.type, channel.serialization, qos, defined.type_hash),
        )

    def write(self, message: Message) -> None:
        self._database.execute(
            'INSERT INTO messages VALUES (NULL, ?, ?, ?)',
            (self._topics[message.channel], message.time_ns, message.data),
        )

    def finish(self, metadata: str) -> None:
        self._database.execute('INSERT INTO metadata VALUES (NULL, ?, ?)', (_VERSION, metadata))
        self._database.commit()

    def close(self) -> None:
        self._database.close()


class BagWriter:
    """Takes channels at any time, and messages in order of time."""

    def __init__(self, storage: _McapStorage | _SqliteStorage) -> None:
        self._storage = storage
        self._hashes: dict[Channel, str] = {}
        self._counts: dict[Channel, int] = {}
        self._first_ns: int | None = None
        self._last_ns = 0

    def add(self, channel: Channel) -> None:
        defined = with_definition(channel)
        self._storage.add(channel, defined)
        self._hashes[channel] = defined.type_hash
        self._counts[channel] = 0

    def write(self, message: Message) -> None:
        self._storage.write(message)
        self._counts[message.channel] += 1
        self._last_ns = message.time_ns
        if self._first_ns is None:
            self._first_ns = message.time_ns

    def describe(self, storage: str, file_name: str, source: Bag, version: int) -> dict[str, Any]:
        """Return the content of metadata.yaml."""
        start_ns = self._first_ns or 0
        span = {
            'starting_time': {'nanoseconds_since_epoch': start_ns},
            'duration': {'nanoseconds': max(self._last_ns - start_ns, 0)},
            'message_count': sum(self._counts.values()),
        }
        topics = [
            {
                'topic_metadata': {
                    'name': channel.topic,
                    'type': channel.type,
                    'serialization_format': channel.serialization,
                    'offered_qos_profiles': _spell_qos(channel.qos, version),
                    'type_description_hash': type_hash,
                },
                'message_count': self._counts[channel],
            }
            for channel, type_hash in self._hashes.items()
        ]
        return {
            'version': version,
            'storage_identifier': storage,
            **span,
            'topics_with_message_count': topics,
            'compression_format': '',
            'compression_mode': '',
            'relative_file_paths': [file_name],
            'files': [{'path': file_name, **deepcopy(span)}],
            'custom_data': source.metadata.custom_data,
            'ros_distro': source.metadata.ros_distro,
        }


@contextmanager
def write_bag(path: Path, storage: str, source: Bag, *, single_file: bool) -> Iterator[BagWriter]:
    """Write a new folder or file, with all that `source` holds besides its messages.

    The parent of `path` must be a scratch folder: an error leaves a part of the bag there.
    """
    is_mcap = storage == 'mcap'
    file = path if single_file else path / f'{path.name}.{"mcap" if is_mcap else "db3"}'
    file.parent.mkdir(exist_ok=True)
    try:
        backend = _McapStorage(file, source) if is_mcap else _SqliteStorage(file, source)
        with closing(backend):
            backend.start()
            writer = BagWriter(backend)
            yield writer
            backend.finish(_dump(writer.describe(storage, file.name, source, backend.version)))
    except sqlite3.Error as error:
        raise OSError(str(error)) from None
    if not single_file:
        about = writer.describe(storage, file.name, source, _VERSION)
        (path / METADATA).write_text(_dump({'rosbag2_bagfile_information': about}), 'utf-8')


def _spell_qos(profiles: list[Qos], version: int) -> object:
    return dump_qos_v9(profiles) if version >= 9 else dump_qos_v8(profiles)


def _dump(content: object) -> str:
    return yaml.safe_dump(content, sort_keys=False, allow_unicode=True, width=2**16)

"""Writes a rosbag2 recording through rosbags' storage classes.

rosbags' `Writer` is passed over because it insists on a definition and a hash for every type,
which older bags do not have.
"""

import sqlite3
import struct
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from copy import deepcopy
from io import BytesIO
from pathlib import Path
from typing import Any

import yaml
from rosbags.interfaces import (
    Connection,
    ConnectionExtRosbag2,
    MessageDefinition,
    MessageDefinitionFormat,
)
from rosbags.rosbag2 import storage_mcap
from rosbags.rosbag2.enums import CompressionMode
from rosbags.rosbag2.metadata import dump_qos_v8
from rosbags.rosbag2.storage_sqlite3 import Sqlite3Writer

from rotation_node.recordings.bag_files import METADATA, Metadata
from rotation_node.recordings.channels import Channel, Message
from rotation_node.recordings.definitions import with_definition

# Version 9 spells QoS in words, which Humble cannot read, and adds nothing.
_VERSION = 8
_SEQUENCE_AT, _SENT_AT = 11, 23
"""Offsets in an mcap message record."""


class _Mcap(storage_mcap.McapWriter):
    """Adds what rosbag2 records and rosbags leaves out: type hashes and times of publication."""

    def __init__(self, folder: Path, compress: bool) -> None:
        super().__init__(folder, CompressionMode.STORAGE if compress else CompressionMode.NONE)
        self._patches: list[tuple[int, int, int]] = []

    def declare(self, connection: Connection, channel: Channel, qos: str) -> None:
        schema = channel.type, channel.definition_encoding, channel.definition
        if all(known.name != channel.type for known in self.schemas):
            self.schemas.append(storage_mcap.Schema(len(self.schemas) + 1, *schema))
            storage_mcap.write_schema(self.chunk.bio, self.schemas[-1])
        pairs = BytesIO()
        for text in ('offered_qos_profiles', qos, 'topic_type_hash', channel.type_hash):
            storage_mcap.write_string(pairs, text)
        record = storage_mcap.Channel(
            connection.id, channel.type, channel.topic, channel.serialization, pairs.getvalue()
        )
        self.channels.append(record)
        self.channel_stats[connection.id] = 0
        storage_mcap.write_channel(self.chunk.bio, record, self.schemas)

    def store(self, connection: Connection, message: Message) -> None:
        if message.sent_ns != message.time_ns or message.sequence:
            self._patches.append((self.chunk.bio.tell(), message.sequence, message.sent_ns))
        self.write(connection, message.time_ns, message.data)

    def close_chunk(self) -> None:
        with self.chunk.bio.getbuffer() as records:
            for offset, sequence, sent_ns in self._patches:
                struct.pack_into('<I', records, offset + _SEQUENCE_AT, sequence)
                struct.pack_into('<Q', records, offset + _SENT_AT, sent_ns)
        self._patches.clear()
        if not self.chunk.msgs:
            self.chunk.message_start_time = 0
        super().close_chunk()


class _Sqlite(Sqlite3Writer):
    def __init__(self, folder: Path) -> None:
        # The base class puts the path in a URI unescaped, where ? or # would name another file.
        self.path = folder / f'{folder.name}.db3'
        self.conn = sqlite3.connect(self.path)
        self.conn.executescript(self.SQLITE_SCHEMA)
        self.cursor = self.conn.cursor()
        self._defined: set[str] = set()

    def declare(self, connection: Connection, channel: Channel, qos: str) -> None:
        if channel.definition and channel.type not in self._defined:
            self._defined.add(channel.type)
            self.add_msgtype(connection)
        self.add_connection(connection, qos)

    def store(self, connection: Connection, message: Message) -> None:
        self.write(connection, message.time_ns, message.data)


class BagWriter:
    """Takes channels at any time, and messages in order of time."""

    def __init__(self, storage: _Mcap | _Sqlite) -> None:
        self._storage = storage
        self._connections: dict[Channel, Connection] = {}
        self._counts: dict[Channel, int] = {}
        self._first_ns: int | None = None
        self._last_ns = 0

    def add(self, channel: Channel) -> None:
        full = with_definition(channel)
        is_idl = full.definition_encoding == 'ros2idl'
        form = MessageDefinitionFormat.IDL if is_idl else MessageDefinitionFormat.MSG
        connection = Connection(
            len(self._connections) + 1,
            full.topic,
            full.type,
            MessageDefinition(form, full.definition),
            full.type_hash,
            0,
            ConnectionExtRosbag2(full.serialization, full.qos),
            self,
        )
        self._storage.declare(connection, full, dump_qos_v8(full.qos))
        self._connections[channel] = connection
        self._counts[channel] = 0

    def write(self, message: Message) -> None:
        self._storage.store(self._connections[message.channel], message)
        self._counts[message.channel] += 1
        self._last_ns = message.time_ns
        if self._first_ns is None:
            self._first_ns = message.time_ns

    def describe(self, storage: str, file_name: str, source: Metadata) -> dict[str, Any]:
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
                    'offered_qos_profiles': dump_qos_v8(channel.qos),
                    'type_description_hash': connection.digest,
                },
                'message_count': self._counts[channel],
            }
            for channel, connection in self._connections.items()
        ]
        return {
            'version': _VERSION,
            'storage_identifier': storage,
            **span,
            'topics_with_message_count': topics,
            'compression_format': '',
            'compression_mode': '',
            'relative_file_paths': [file_name],
            'files': [{'path': file_name, **deepcopy(span)}],
            'custom_data': source.custom_data,
            'ros_distro': source.ros_distro,
        }


@contextmanager
def write_bag(
    path: Path, storage: str, source: Metadata, *, single_file: bool, compress: bool
) -> Iterator[BagWriter]:
    """Write a new folder or file. Its parent must be a scratch folder: errors leave remains."""
    folder = path.with_name(f'{path.name}.parts') if single_file else path
    folder.mkdir()
    try:
        backend = _Mcap(folder, compress) if storage == 'mcap' else _Sqlite(folder)
        writer = BagWriter(backend)
        try:
            yield writer
            about = writer.describe(storage, (path if single_file else backend.path).name, source)
            backend.close(_VERSION, _dump(about))
        except BaseException:
            with suppress(OSError, sqlite3.Error):
                backend.abort()
            raise
    except sqlite3.Error as error:
        raise OSError(str(error)) from None
    if single_file:
        backend.path.rename(path)
    else:
        (folder / METADATA).write_text(_dump({'rosbag2_bagfile_information': about}), 'utf-8')


def _dump(content: dict[str, Any]) -> str:
    return yaml.safe_dump(content, sort_keys=False, allow_unicode=True, width=2**16)

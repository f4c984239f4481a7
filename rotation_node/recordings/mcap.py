"""Reads mcap files.

rosbags' own reader refuses a file that was cut short, and drops the times of publication.
"""

import struct
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import BinaryIO

from rotation_node.recordings.channels import Catalog, Channel, Message
from rotation_node.recordings.chunks import MALFORMED, Chunk, ChunkedFile, sized_fields

MAGIC = b'\x89MCAP0\r\n'
_FOOTER, _SCHEMA, _CHANNEL, _MESSAGE, _CHUNK = range(2, 7)
_ATTACHMENT, _STATISTICS, _METADATA = 9, 11, 12
_RECORD = struct.Struct('<BQ')
_MESSAGE_HEAD = struct.Struct('<HIQQ')
_CHUNK_HEAD = struct.Struct('<QQQII')
_STATISTICS_HEAD = struct.Struct('<QHIIIIQQI')
_LOOSE_RUN = 2**20


class McapFile(ChunkedFile):
    def __init__(self, path: Path, catalog: Catalog) -> None:
        super().__init__(path, catalog)
        self._schemas: dict[int, tuple[str, str, str]] = {0: ('', '', '')}
        self._channels: dict[int, Channel] = {}
        self._counts: dict[int, int] = {}

    def survey(self, file: BinaryIO) -> bool:
        offset = len(MAGIC)
        try:
            while True:
                file.seek(offset)
                kind, size = _RECORD.unpack(file.read(_RECORD.size))
                if kind == _FOOTER:
                    self.read_exactly(file, size + len(MAGIC))
                    break
                self._visit(file, kind, size)
                offset = min(offset + _RECORD.size + size, self.size)
        except MALFORMED:
            self.damaged(f'truncated or damaged at byte {offset} of {self.size}')
            return False
        is_indexed = (
            bool(self._counts)
            and self._counts.keys() <= self._channels.keys()
            and None not in self.starts.values()
        )
        if is_indexed:
            for number, count in self._counts.items():
                self._channels[number].count += count
        return is_indexed

    def parse(self, data: bytes, channels: Collection[Channel] | None) -> Iterator[Message]:
        end = 0
        while end < len(data):
            kind, size = _RECORD.unpack_from(data, end)
            start = end + _RECORD.size
            end = start + size
            if end > len(data) or not kind:
                raise ValueError('a record is broken')
            if kind != _MESSAGE:
                self._declare(kind, data[start:end])
                continue
            number, sequence, time_ns, sent_ns = _MESSAGE_HEAD.unpack_from(data, start)
            channel = self._channels.get(number)
            if channel is None or size < _MESSAGE_HEAD.size or time_ns >> 63:
                self.damaged('some messages have no known topic or no valid time')
            elif channels is None or channel in channels:
                payload = data[start + _MESSAGE_HEAD.size : end]
                yield Message(time_ns, channel, payload, sent_ns, sequence)

    def _visit(self, file: BinaryIO, kind: int, size: int) -> None:
        if kind == _CHUNK:
            start_ns, _, _, checksum, length = _CHUNK_HEAD.unpack(file.read(_CHUNK_HEAD.size))
            compression = self.read_exactly(file, length).decode()
            (packed_size,) = struct.unpack('<Q', file.read(8))
            self.starts[Chunk(file.tell(), packed_size, compression, checksum)] = start_ns
        elif kind == _MESSAGE:
            self._add_loose(file.tell() - _RECORD.size, _RECORD.size + size)
        elif kind in (_SCHEMA, _CHANNEL):
            self._declare(kind, self.read_exactly(file, size))
        elif kind == _STATISTICS:
            body = self.read_exactly(file, size)
            length = _STATISTICS_HEAD.unpack_from(body)[-1]
            self._counts = dict(struct.iter_unpack('<HQ', body[_STATISTICS_HEAD.size :][:length]))
        elif kind == _ATTACHMENT:
            self.catalog.extras.add('mcap attachments')
        elif kind == _METADATA:
            if next(sized_fields(self.read_exactly(file, size)), b'') != b'rosbag2':
                self.catalog.extras.add('mcap metadata records')
        elif not kind:
            raise ValueError('no record starts here')

    def _add_loose(self, offset: int, size: int) -> None:
        """Treat each run of messages outside any chunk as a chunk."""
        if self.starts:
            last, start_ns = self.starts.popitem()
            if start_ns is None and last.offset + last.size == offset and last.size < _LOOSE_RUN:
                offset, size = last.offset, last.size + size
            else:
                self.starts[last] = start_ns
        self.starts[Chunk(offset, size)] = None

    def _declare(self, kind: int, body: bytes) -> None:
        if kind == _SCHEMA:
            name, encoding, definition = _texts(body[2:])[:3]
            self._schemas[int.from_bytes(body[:2], 'little')] = name, encoding, definition
        elif kind == _CHANNEL:
            number, schema = struct.unpack_from('<HH', body)
            if number in self._channels or schema not in self._schemas:
                return
            topic, serialization, pairs = list(sized_fields(body[4:]))[:3]
            words = _texts(pairs)
            metadata = dict(zip(words[::2], words[1::2], strict=True))
            name, encoding, definition = self._schemas[schema]
            profiles = metadata.get('offered_qos_profiles', '')
            self._channels[number] = self.catalog.add(
                Channel(
                    topic.decode(),
                    name,
                    serialization.decode(),
                    definition,
                    encoding if definition else '',
                    metadata.get('topic_type_hash', ''),
                    self.catalog.read_qos(self.path, topic.decode(), profiles),
                )
            )


def _texts(data: bytes) -> list[str]:
    return [each.decode(errors='replace') for each in sized_fields(data)]

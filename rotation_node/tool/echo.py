"""`rotation_tool echo`: prints a live orientation topic in any convention."""

import argparse
import sys
import time
from contextlib import suppress
from math import inf

from rotation_node.messages.cdr import MessageError, Reader
from rotation_node.recordings.errors import DataError, UsageError
from rotation_node.rotations import parse_convention
from rotation_node.rotations.scalar import writer
from rotation_node.settings.message_types import MESSAGE_TYPES, MessageType
from rotation_node.settings.model import Input, Settings
from rotation_node.streams.decoders import Decoder
from rotation_node.streams.health import Health
from rotation_node.streams.transport import Topic, Unconnected
from rotation_node.tool.options import seconds


class _Terminal(Unconnected):
    def steady_s(self) -> float:
        return time.monotonic()

    def warn(self, text: str) -> None:
        print(text, file=sys.stderr)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument('topic', metavar='TOPIC')
    parser.add_argument('--to', default='rpy deg', metavar='CONVENTION', help='default: rpy deg')
    parser.add_argument(
        '--from', dest='source', metavar='CONVENTION', help='for a message that does not say'
    )
    parser.add_argument('--count', type=int, metavar='N', help='stop after N orientations')
    parser.add_argument(
        '--timeout', type=seconds, default=inf, metavar='SECONDS', help='give up on a silence'
    )


def run(arguments: argparse.Namespace) -> int:
    from rotation_node.ros.client import connect

    target = parse_convention(arguments.to)
    if arguments.source:
        parse_convention(arguments.source)
    with suppress(KeyboardInterrupt), connect() as client:
        if not client.spin(2.0, lambda: client.count_publishers(client.resolve(arguments.topic))):
            print(f'waiting for a publisher on {arguments.topic}', file=sys.stderr)
        topic = client.find_topic(arguments.topic, arguments.timeout)
        kind = _orientation_type(topic)
        heard: list[bytes] = []
        client.subscribe(topic, heard.append)
        health = Health('echo', topic.name, _Terminal())
        decoder, write = None, writer(target)
        while arguments.count is None or health.published < arguments.count:
            if not client.spin(arguments.timeout, lambda: heard):
                raise DataError(f'nothing came on {topic.name} for {arguments.timeout:g} s')
            data = heard.pop(0)
            try:
                if decoder is None:
                    source = _source(topic, kind, arguments.source, data)
                    decoder = Decoder(source, Settings(), time.time_ns, health.report)
                    print(f'stamp, then {target}: {" ".join(target.labels)}', file=sys.stderr)
                sample = decoder.decode(data)
            except MessageError as error:
                health.refuse(error)
                continue
            if sample.orientation:
                values, locked = write(sample.orientation)
                numbers = ' '.join(f'{round(value, 6) + 0.0:11.6f}' for value in values)
                lock = '  gimbal lock' if locked else ''
                print(f'{sample.sec}.{sample.nanosec:09d} {numbers}{lock}', flush=True)
                health.published += 1
            elif not sample.faulty:
                health.report('no orientation', 'the message marks it absent')
    return 0


def _orientation_type(topic: Topic) -> MessageType:
    for kind in MESSAGE_TYPES.values():
        if kind.full_name == topic.type and kind.values != 'none':
            return kind
    raise UsageError(f'{topic.name} carries {topic.type}, which holds no single orientation')


def _source(topic: Topic, kind: MessageType, convention: str | None, first: bytes) -> Input:
    if kind.name == 'Float64MultiArray' and not convention:
        # The node's own arrays name their convention in the label of their one dimension.
        with suppress(ValueError):
            cursor = Reader(first)
            convention = str(parse_convention(cursor.string())) if cursor.count() == 1 else None
    if kind.needs_convention and not convention:
        raise UsageError(f"a {kind.name} does not say what it holds: add, say, --from 'rpy deg'")
    return Input(topic=topic.name, type=kind.name, convention=convention)

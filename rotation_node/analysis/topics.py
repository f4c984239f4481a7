"""Reads the messages of a topic into a table, with every number as the driver sent it."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from math import nan
from pathlib import Path
from typing import NamedTuple

import numpy as np

from rotation_node.analysis.clocks import omissions, stamp_faults, usable_rows
from rotation_node.analysis.tables import (
    MAX_COLUMNS,
    MAX_ROWS,
    Clock,
    Role,
    Table,
    huge_as_missing,
)
from rotation_node.frames.history import SECOND_NS
from rotation_node.messages.cdr import MessageError, Reader
from rotation_node.recordings.bags import Bag, open_bag
from rotation_node.recordings.errors import DataError, UsageError
from rotation_node.rotations.spelling import did_you_mean
from rotation_node.settings.message_types import MESSAGE_TYPES, MessageType

TOPIC_NAME = re.compile(r'/?[A-Za-z_]\w*(/[A-Za-z_]\w*)*', re.ASCII)
_TYPES = {each.full_name: each for each in MESSAGE_TYPES.values() if each.values != 'none'}
_MARKER = -1.0


class _Field(NamedTuple):
    path: str
    start: int
    """Counted in numbers from the start of the message's body."""
    covariance: int | None = None
    """Where -1 marks it as absent."""


_FIELDS: dict[str, dict[Role, _Field]] = {
    'Imu': {
        'orientation': _Field('orientation.', 0, 4),
        'rate': _Field('angular_velocity.', 13, 16),
        'acceleration': _Field('linear_acceleration.', 25, 28),
    },
    'Odometry': {
        'orientation': _Field('pose.pose.orientation.', 3),
        'rate': _Field('twist.twist.angular.', 46),
    },
    'Quaternion': {'orientation': _Field('', 0)},
    'QuaternionStamped': {'orientation': _Field('quaternion.', 0)},
    'Vector3': {'orientation': _Field('', 0)},
    'Vector3Stamped': {'orientation': _Field('vector.', 0)},
    'Pose': {'orientation': _Field('orientation.', 3)},
    'PoseStamped': {'orientation': _Field('pose.orientation.', 3)},
    'PoseWithCovarianceStamped': {'orientation': _Field('pose.pose.orientation.', 3)},
    'TransformStamped': {'orientation': _Field('transform.rotation.', 3)},
}


def read_bag(path: Path, wanted: Sequence[str]) -> tuple[list[Table], list[str]]:
    """Return a table for each topic, and what could not be read of a damaged bag."""
    with open_bag(path) as bag:
        names = [_topic_named(name, bag) for name in wanted] or [_only_topic(bag)]
        heard: dict[str, list[tuple[int, bytes]]] = {name: [] for name in names}
        for name, time_ns, data in bag.messages(list(heard)):
            if len(heard[name]) <= MAX_ROWS:
                heard[name].append((time_ns, data))
            elif all(len(messages) > MAX_ROWS for messages in heard.values()):
                break
        tables = [read_topic(name, bag.topics[name].type, heard[name]) for name in heard]
        return tables, list(bag.damage)


def _choices(bag: Bag) -> dict[str, str]:
    return {
        name: _TYPES[info.type].name
        for name, info in sorted(bag.topics.items())
        if info.type in _TYPES and info.count
    }


def _listed(choices: Mapping[str, str]) -> str:
    return ', '.join(f'{name} ({kind})' for name, kind in choices.items()) or 'none'


def _topic_named(name: str, bag: Bag) -> str:
    for spelling in (name, f'/{name}', name.lstrip('/')):
        if spelling in bag.topics:
            return spelling
    raise UsageError(
        f'the bag has no topic {name!r}{did_you_mean(name, bag.topics) or "."} '
        f'Topics with an orientation: {_listed(_choices(bag))}'
    )


def _only_topic(bag: Bag) -> str:
    choices = _choices(bag)
    if not choices:
        raise DataError('no topic of the bag has messages that hold an orientation')
    names = [name for name, kind in choices.items() if kind == 'Imu'] or list(choices)
    if len(names) > 1:
        raise UsageError(f'choose with --topic among {_listed(choices)}')
    return names[0]


def read_topic(name: str, full_type: str, messages: Sequence[tuple[int, bytes]]) -> Table:
    """`messages` are the time of arrival in ns and the CDR bytes."""
    if full_type not in _TYPES:
        known = ', '.join(each.name for each in _TYPES.values())
        raise UsageError(f'{name} is a {full_type}, which holds no orientation; these do: {known}')
    message_type = _TYPES[full_type]
    parsed, faults = _parse_all(message_type, messages[:MAX_ROWS])
    if len(messages) > MAX_ROWS:
        faults.append(f'only the first {MAX_ROWS:,} messages were read, which is the limit')
    if not parsed:
        raise DataError(': '.join([f'{name} has no message that can be read', *faults]))
    stamps = np.array([message.stamp_ns for message in parsed]) / SECOND_NS
    faults += stamp_faults(stamps) if message_type.header else []
    rows, time = usable_rows(stamps)
    if len(rows) < 0.5 * len(parsed):
        rows, time = usable_rows(np.array([message.arrival_ns for message in parsed]) / SECOND_NS)
    faults += omissions(len(rows), len(parsed))
    numbers = np.array([message.numbers for message in parsed])
    table = Table(name, (), numbers, time, Clock('seconds', 'time'), faults=faults)
    table.message_type, table.claimed_convention = message_type.name, parsed[0].convention
    if message_type.name in _FIELDS:
        _pick_fields(table, message_type)
    else:
        size = numbers.shape[1]
        array_name = 'values' if message_type.values == 'described' else 'data'
        table.labels = tuple(f'{array_name}[{index}]' for index in range(size))
        if size in (3, 4, 9):
            table.roles['orientation'] = tuple(range(size))
        table.open_columns = tuple(range(size))
    table.values = huge_as_missing(table.values)[rows]
    return table


def _pick_fields(table: Table, message_type: MessageType) -> None:
    numbers, columns = table.values, []
    for role, (path, start, covariance) in _FIELDS[message_type.name].items():
        axes = 'xyzw' if role == 'orientation' and message_type.values == 'quaternion' else 'xyz'
        values = numbers[:, start : start + len(axes)].copy()
        if covariance is not None and (marked := numbers[:, covariance] == _MARKER).any():
            values[marked] = nan
            table.faults.append(
                f'the {role} is marked absent (covariance -1) in {marked.sum():,} of '
                f'{len(marked):,} messages'
            )
        table.roles[role] = tuple(range(len(table.labels), len(table.labels) + len(axes)))
        table.labels += tuple(path + axis for axis in axes)
        columns.append(values)
    table.values = np.hstack(columns)
    if message_type.values == 'three':
        table.open_columns = (0, 1, 2)  # It may be the gyro or accelerometer of another topic.


class _Message(NamedTuple):
    arrival_ns: int
    stamp_ns: int
    numbers: tuple[float, ...]
    convention: str


def _parse_all(
    message_type: MessageType, messages: Iterable[tuple[int, bytes]]
) -> tuple[list[_Message], list[str]]:
    parsed, errors = [], []
    for arrival_ns, data in messages:
        try:
            parsed.append(_parse(message_type, arrival_ns, data))
        except MessageError as error:
            errors.append(str(error))
    sizes = Counter(len(message.numbers) for message in parsed)
    size = max(sizes, key=sizes.__getitem__, default=0)
    errors += [f'it does not hold {size} values like the rest'] * (len(parsed) - sizes[size])
    faults = [f'{len(errors):,} messages were left out, the first as {e}' for e in errors[:1]]
    return [message for message in parsed if len(message.numbers) == size], faults


def _parse(message_type: MessageType, arrival_ns: int, data: bytes) -> _Message:
    cursor = Reader(data)
    stamp_ns, convention = arrival_ns, ''
    if message_type.header:
        stamp_ns = cursor.stamp_ns()
        for _ in range(1 + message_type.has_child):
            cursor.string()
    if message_type.name in _FIELDS:
        last = list(_FIELDS[message_type.name].items())[-1]
        role, (_, start, covariance) = last
        size = 4 if role == 'orientation' and message_type.values == 'quaternion' else 3
        numbers = cursor.doubles(start + size + (covariance is not None))
        return _Message(arrival_ns, stamp_ns, numbers, '')
    skipped = 0
    if message_type.values == 'described':
        convention = cursor.string()
    else:
        skipped = cursor.array_layout()
    count = cursor.count()
    if not 3 <= count - skipped <= MAX_COLUMNS:
        raise MessageError('wrong number of values', f'it has {count:,} values, not 3 to 256')
    return _Message(arrival_ns, stamp_ns, cursor.doubles(count)[skipped:], convention)

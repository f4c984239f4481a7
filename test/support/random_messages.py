"""Seeded message definitions and values, serialized by the rosbags library."""

import numpy as np
import pytest

typesys = pytest.importorskip('rosbags.typesys', reason='this test needs the rosbags library')

NUMBERS = [
    'float32',
    'float64',
    'int8',
    'uint8',
    'int16',
    'uint16',
    'int32',
    'uint32',
    'int64',
    'uint64',
]
SEPARATOR = '=' * 80


class Types:
    """Types from their .msg texts. Messages are nested dicts; what is left out is zero."""

    def __init__(self, texts):
        self.store = typesys.get_typestore(typesys.Stores.ROS2_JAZZY)
        parsed = {}
        for name, text in texts.items():
            parsed |= typesys.get_types_from_msg(text, name)
        self.store.register(parsed)

    def recorded(self, name):
        return self.store.generate_msgdef(name, ros_version=2)[0]

    def pack(self, name, values, little_endian=True):
        message = self._built(name, values)
        return bytes(self.store.serialize_cdr(message, name, little_endian=little_endian))

    def unpack(self, name, data):
        return as_plain(self.store.deserialize_cdr(data, name))

    def _built(self, name, values):
        fields = self.store.fielddefs[name][1]
        assert values.keys() <= {field for field, _ in fields}
        return self.store.types[name](
            *(self._value(*kind, values.get(field)) for field, kind in fields)
        )

    def _value(self, node, details, value):
        if node.name == 'NAME':
            return self._built(details, value or {})
        if node.name == 'BASE':
            return value if value is not None else {'string': '', 'bool': False}.get(details[0], 0)
        element, length = details
        if value is None:
            value = [None] * (length if node.name == 'ARRAY' else 0)
        items = [self._value(*element, item) for item in value]
        is_numeric = element[0].name == 'BASE' and element[1][0] != 'string'
        return np.array(items, element[1][0]) if is_numeric else items

    def random(self, name, chance):
        def value(node, details):
            if node.name == 'NAME':
                return self.random(details, chance)
            if node.name != 'BASE':
                element, length = details
                count = length if node.name == 'ARRAY' else chance.randint(0, length or 3)
                return [value(*element) for _ in range(count)]
            if details[0] == 'string':
                return 'aé'[chance.randrange(2)] * chance.randrange(9)
            if details[0] == 'bool':
                return chance.random() < 0.5
            return chance.randrange(100) / 4 if 'float' in details[0] else chance.randrange(100)

        return {field: value(*kind) for field, kind in self.store.fielddefs[name][1]}


def as_plain(message):
    """Turn a message of rosbags or of rclpy into dicts and lists."""
    if hasattr(message, '__dataclass_fields__'):
        names = [name for name in message.__dataclass_fields__ if name.islower()]
        return {n: as_plain(getattr(message, n)) for n in names if not n.startswith('__')}
    if hasattr(message, 'get_fields_and_field_types'):
        return {n: as_plain(getattr(message, n)) for n in message.get_fields_and_field_types()}
    if hasattr(message, 'tolist'):
        return message.tolist()
    if isinstance(message, bytes):
        return message[0]
    return [as_plain(item) for item in message] if isinstance(message, list) else message


def random_fields(chance, nested, prefix, count):
    """Return lines of a .msg file, of any type and shape."""
    elements = [*NUMBERS, 'bool', 'string', 'string', *nested, *nested]
    shapes = ['', '', '', '[]', '[]', '[1]', '[3]', '[<=2]']
    return ''.join(
        f'{chance.choice(elements)}{chance.choice(shapes)} {prefix}{index}\n'
        for index in range(count)
    )


def random_texts(chance):
    """Return three types, each of which may nest those before it."""
    texts = {}
    for name in ('Inner', 'Middle', 'Outer'):
        nested = [each.rpartition('/')[2] for each in texts]
        texts[f'vendor/msg/{name}'] = random_fields(chance, nested, 'f', chance.randint(1, 6))
    return texts


def leaves(values, path=''):
    """Yield each number and string with its path."""
    if isinstance(values, dict):
        for name, value in values.items():
            yield from leaves(value, f'{path}.{name}'.lstrip('.'))
    elif isinstance(values, list):
        for index, value in enumerate(values):
            yield from leaves(value, f'{path}[{index}]')
    else:
        yield path, values

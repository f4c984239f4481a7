"""Our reading and writing of bytes, against two serializers and against damaged messages."""

from importlib import import_module

import numpy as np
import pytest
from numpy.testing import assert_allclose

from rotation_node.messages import robot as robot_messages
from rotation_node.messages.cdr import MAX_NAME_BYTES
from support.message_fuzzing import UNIT, filled, fuzz
from support.offline import one_stream
from support.wire import FIELDS, FULL_NAMES, SINGLE_TYPES, fields_of, link, pack, unpack

# Two whole periods of the alignment, and letters of two and three bytes.
NAMES = ['f' * length for length in range(1, 18)] + ['é', '軸x']


def read_by_rclpy(kind, data):
    serialization = pytest.importorskip('rclpy.serialization', reason='this test needs ROS 2')
    package = FULL_NAMES[kind].partition('/')[0]
    return serialization.deserialize_message(data, getattr(import_module(f'{package}.msg'), kind))


def through_rclpy(kind, data):
    """Return the same message as rclpy writes it."""
    message = read_by_rclpy(kind, data)
    return import_module('rclpy.serialization').serialize_message(message)


def relay(kind):
    convention = ', convention: rotation_vector' if 'values' in FIELDS[kind] else ''
    described = '' if kind == 'RotationStamped' else convention
    return one_stream(f'type: {kind}{described}', output=convention.lstrip(','))


def assert_holds(message, fields):
    for name, value in fields.items():
        if isinstance(value, str | int):
            assert getattr(message, name) == value
        else:
            assert_allclose(np.ravel(getattr(message, name)), value, rtol=1e-15)


@pytest.mark.parametrize('writer', ['rclpy', 'little-endian', 'big-endian', 'padded'])
@pytest.mark.parametrize('kind', SINGLE_TYPES)
def test_every_layout_at_every_length_of_name(kind, writer):
    node = relay(kind)
    for frame in NAMES if 'frame' in FIELDS[kind] else NAMES[:1]:
        for child in NAMES[:8] if 'child' in FIELDS[kind] else NAMES[:1]:
            fields = filled(kind, frame, child)
            data = pack(kind, little_endian=writer != 'big-endian', **fields)
            if writer == 'rclpy':
                data = through_rclpy(kind, data)
            node.send('in', data + b'\xaa' * 3 if writer == 'padded' else data)
            (ours,) = node.raw.pop('/out')
            assert_holds(unpack(kind, ours), fields)
            if writer == 'rclpy':
                assert_holds(fields_of(kind, read_by_rclpy(kind, ours)), fields)
    assert not node.warnings


@pytest.mark.parametrize('kind', SINGLE_TYPES)
def test_rclpy_agrees_on_what_big_endian_bytes_hold(kind):
    node, fields = relay(kind), filled(kind, 'abc', 'de')
    big = pack(kind, little_endian=False, **fields)
    for data in (big, through_rclpy(kind, big), big):
        node.send('in', data)
    assert len(set(node.raw['/out'])) == 1 and len(node.raw['/out']) == 3


@pytest.mark.parametrize('writer', ['rclpy', 'little-endian', 'big-endian'])
def test_joint_states_and_tf_at_every_length_of_name(writer):
    def written(kind, **fields):
        data = pack(kind, little_endian=writer != 'big-endian', **fields)
        return through_rclpy(kind, data) if writer == 'rclpy' else data

    def read(kind, data):
        return (
            fields_of(kind, read_by_rclpy(kind, data)) if writer == 'rclpy' else unpack(kind, data)
        )

    decoder = robot_messages.JointStateDecoder()
    for name in NAMES:
        names = [name, 'elbow']
        for positions in [(0.5, -1.5), ()]:
            data = written('JointState', stamp=7, frame=name, names=names, positions=positions)
            assert decoder.decode(data) == (7, names, positions)
            ours = read('JointState', robot_messages.encode_joint_state(7, names, positions))
            assert (ours.stamp, ours.names, tuple(ours.positions)) == (7, names, positions)
        ends = [(name, 'b'), ('cd', name)]
        links = [link(*pair, stamp=9, position=(1, 2, 3), q=UNIT) for pair in ends]
        heard = robot_messages.decode_tf(written('TFMessage', transforms=links))
        assert heard == [(9, *pair, (1, 2, 3, *UNIT)) for pair in ends]
        data = robot_messages.encode_tf([(9, *pair, (UNIT, (1, 2, 3))) for pair in ends])
        for ours, (frame, child) in zip(read('TFMessage', data).transforms, ends, strict=True):
            assert (ours.frame, ours.child) == (frame, child)
            assert_holds(ours, {'stamp': 9, 'position': (1, 2, 3), 'q': UNIT})


@pytest.mark.parametrize('kind', SINGLE_TYPES)
def test_a_cut_message_is_counted_and_the_stream_goes_on(kind):
    node, fields = relay(kind), filled(kind, 'abc', 'de')
    data = pack(kind, **fields)
    lengths = range(len(data))
    for length in lengths:
        node.send('in', data[:length])
    assert node.counts() == {'malformed message': len(lengths)}
    assert_holds(node.through(data=data), fields)


def test_an_overlong_name_is_refused_with_the_limit():
    node = relay('Imu')
    assert node.through(frame='f' * 1024).frame == 'f' * 1024
    node.send('in', frame='f' * (MAX_NAME_BYTES + 1))
    assert node.take('out') == [] and 'limit of 65,536' in node.warnings[0]


@pytest.mark.parametrize('kind', SINGLE_TYPES)
def test_damaged_bytes_give_a_named_cause_or_finite_numbers(kind):
    health = fuzz(kind, seed=0, rounds=150).health()
    assert health.published and health.dropped

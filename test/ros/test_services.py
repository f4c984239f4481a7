"""The services, over DDS. One node serves the whole file."""

import math

import numpy as np
import pytest
from builtin_interfaces.msg import Duration, Time
from geometry_msgs.msg import Point, Vector3
from numpy.testing import assert_allclose
from rotation_node_msgs.msg import Rotation
from rotation_node_msgs.srv import (
    ChangeBasis,
    ComposeRotations,
    ConvertRotation,
    LookupOrientation,
    Tare,
)
from scipy.spatial.transform import Rotation as SciPyRotation
from sensor_msgs.msg import Imu, JointState

from support.live import Rig
from support.wire import SECOND, angle_between, fields_of, pack, rotation

SETTINGS = """
conventions: {aero: z-y-x deg}
frames:
  b: {parent: a, translation: [1, 0, 0], rotation: [10, 20, 90], convention: rpy deg}
  c: {parent: b, translation: [1, 0, 0]}
  arm: {parent: a, joint: {name: swing}}
  lid: {parent: a, joint: {name: hinge}}
streams:
  imu:
    input: {topic: in, frame: a}
    target: {link: true}
    outputs: {imu: {topic: out}}
"""
R_A_B = rotation(10, 20, 90)
KINDS = {
    'convert': ConvertRotation,
    'compose': ComposeRotations,
    'lookup': LookupOrientation,
    'change_basis': ChangeBasis,
    'tare': Tare,
}


@pytest.fixture(scope='module')
def rig(tmp_path_factory):
    rig = Rig(tmp_path_factory.mktemp('services'))
    try:
        rig.start(SETTINGS)
        yield rig
    finally:
        rig.close()


@pytest.fixture(scope='module')
def through(rig):
    publisher, outs = rig.publisher(Imu, 'in'), rig.collect(Imu, 'out')
    rig.prime(lambda: publisher.publish(Imu()), outs)

    def through(*rpy):
        publisher.publish(pack('Imu', rpy=rpy))
        return fields_of('Imu', rig.wait(lambda: outs and outs.pop())).rpy

    return through


def call(rig, name, **fields):
    return rig.call(KINDS[name], f'/rotation_node/{name}', **fields)


def floats(values):
    return np.ravel(values).astype(float).tolist()


def xyz(vectors):
    return [(v.x, v.y, v.z) for v in vectors]


def test_convert_takes_a_batch_and_flags_gimbal_lock(rig):
    rotations = SciPyRotation.from_euler('ZYX', [(30, 20, 10), (40, 90, 0)], degrees=True)
    values = floats(rotations.as_matrix())
    reply = call(rig, 'convert', values=values, from_convention='dcm', to_convention='aero')
    assert reply.success and list(reply.gimbal_lock) == [False, True]
    assert_allclose(reply.values, [30, 20, 10, 40, 90, 0], atol=1e-12)


def test_convert_takes_as_many_as_the_limit(rig):
    rotations = SciPyRotation.from_rotvec(np.random.default_rng(0).uniform(-1, 1, (100_000, 3)))
    fields = {'from_convention': 'quaternion', 'to_convention': 'rotation_vector'}
    reply = call(rig, 'convert', values=floats(rotations.as_quat()), **fields)
    assert_allclose(reply.values, rotations.as_rotvec().ravel(), atol=1e-14)


@pytest.mark.parametrize(
    ('values', 'convention', 'words'),
    [
        ([0, 0, 0, 1, 0, 0, 0, 0], 'quaternion', 'row 1: zero quaternion'),
        ([0, math.nan, 0], 'rpy', 'not finite'),
        ([0, 1, 0, 1, 0, 0, 0, 0, 1], 'dcm', 'mirror'),
        ([1, 2, 3, 4], 'rpy', 'takes 3 for each rotation, and got 4'),
        ([], 'rpy', 'got 0'),
        ([1, 2, 3], 'zyx', 'body_fixed'),
        ([1, 2, 3], '', 'from_convention'),
        ([0] * 300_003, 'rpy', 'over the limit of 100,000'),
    ],
)
def test_convert_refuses_with_the_cause(rig, values, convention, words):
    fields = {'values': floats(values), 'from_convention': convention, 'to_convention': 'dcm'}
    reply = call(rig, 'convert', **fields)
    assert not reply.success and words in reply.message and not reply.values


@pytest.mark.parametrize('axes', ['body_fixed', 'space_fixed'])
def test_compose_turns_about_the_moved_or_the_fixed_axes(rig, axes):
    first, second = rotation(10, 20, 30), rotation(-40, 50, 60)
    steps = [
        Rotation(convention='aero', values=floats([30, 20, 10])),
        Rotation(convention='quaternion', values=floats(second.as_quat())),
    ]
    reply = call(rig, 'compose', steps=steps, axes=axes, to_convention='aero')
    expected = first * second if axes == 'body_fixed' else second * first
    assert reply.success and reply.rotation.convention == 'z-y-x body_fixed deg'
    assert_allclose(reply.rotation.values, expected.as_euler('ZYX', degrees=True))


@pytest.mark.parametrize(
    ('convention', 'values', 'axes', 'words'),
    [
        ('quaternion', [0] * 4, 'body_fixed', 'row 1: zero quaternion'),
        ('rpy', [0] * 6, 'body_fixed', 'row 1: wrong number of values'),
        ('ryp', [0] * 3, 'body_fixed', 'row 1: '),
        ('rpy', [0] * 3, '', 'body_fixed'),
    ],
)
def test_compose_refuses_with_the_cause(rig, convention, values, axes, words):
    steps = [
        Rotation(convention='rpy', values=[0.1, 0.2, 0.3]),
        Rotation(convention=convention, values=floats(values)),
    ]
    reply = call(rig, 'compose', steps=steps, axes=axes, to_convention='rpy')
    assert not reply.success and words in reply.message


def test_lookup_gives_the_rotation_the_transform_and_the_chain(rig):
    reply = call(rig, 'lookup', object_frame='/c', reference_frame='a', convention='rpy deg')
    assert reply.success and reply.position_known and reply.chain == ['c', 'b', 'a']
    assert_allclose(reply.rotation.values, (10, 20, 90))
    transform = fields_of('TransformStamped', reply.transform)
    assert (transform.frame, transform.child) == ('a', 'c')
    assert_allclose(transform.position, R_A_B.apply((1, 0, 0)) + np.array((1, 0, 0)), atol=1e-15)
    assert_allclose(transform.rpy, (10, 20, 90))


@pytest.mark.parametrize(
    ('frame', 'words'), [('armm', "did you mean 'arm'"), ('lid', "joint 'hinge'")]
)
def test_a_failed_lookup_says_what_is_missing(rig, frame, words):
    reply = call(rig, 'lookup', object_frame=frame, reference_frame='a')
    assert not reply.success and words in reply.message


def test_a_waiting_lookup_holds_up_nothing(rig, through):
    publisher = rig.publisher(JointState, 'joint_states')
    request = {'object_frame': 'arm', 'reference_frame': 'a', 'convention': 'rpy'}
    waiting = rig.call_async(
        LookupOrientation, '/rotation_node/lookup',
        stamp=Time(sec=2), timeout=Duration(sec=60), **request,
    )  # fmt: skip
    assert call(rig, 'lookup', object_frame='b', reference_frame='a').success
    assert_allclose(through(1, 2, 3), (1, 2, 3))
    assert not waiting.done()

    def move():
        for seconds, position in ((1, 0.2), (3, 0.6)):
            state = {'stamp': seconds * SECOND, 'names': ['swing'], 'positions': [position]}
            publisher.publish(pack('JointState', **state))

    rig.wait(lambda: waiting.done() or move() or rig.spin(0.1))
    assert_allclose(waiting.result().rotation.values, (0, 0, 0.4), atol=1e-15)
    late = call(rig, 'lookup', stamp=Time(sec=4), timeout=Duration(nanosec=10**8), **request)
    assert 'at 4.000 s' in late.message and 'known from 1.000 s to 3.000 s' in late.message


def test_change_basis_moves_points_and_only_turns_directions(rig):
    given = {'points': [Point(x=1.0, y=2.0, z=3.0)], 'directions': [Vector3(x=1.0, y=2.0, z=3.0)]}
    reply = call(rig, 'change_basis', source_frame='b', target_frame='a', **given)
    turned = R_A_B.apply([(1, 2, 3)])
    assert_allclose(xyz(reply.directions), turned)
    assert_allclose(xyz(reply.points), turned + np.array((1, 0, 0)))
    points = [Point(), Point(x=math.nan)]
    reply = call(rig, 'change_basis', source_frame='b', target_frame='a', points=points)
    assert not reply.success and 'row 1' in reply.message


def test_an_imu_link_carries_directions_but_no_points(rig, through):
    through(0, 0, 90)
    reply = call(rig, 'lookup', object_frame='b', reference_frame='world')
    assert reply.success and not reply.position_known
    frames = {'source_frame': 'a', 'target_frame': 'world'}
    reply = call(rig, 'change_basis', directions=[Vector3(x=1.0)], **frames)
    assert_allclose(xyz(reply.directions), [(0, 1, 0)], atol=1e-15)
    reply = call(rig, 'change_basis', points=[Point(x=1.0)], **frames)
    assert not reply.success and 'position unknown' in reply.message


def test_tare_gives_its_offset_and_takes_effect(rig, through):
    through(10, 20, 30)
    for mode, offset, expected in [
        ('yaw', rotation(0, 0, -30), (10, 20, 0)),
        ('full', rotation(10, 20, 30).inv(), (0, 0, 0)),
        ('clear', rotation(0, 0, 0), (10, 20, 30)),
    ]:
        reply = call(rig, 'tare', stream='imu', mode=mode)
        assert reply.success and 'streams.imu.target.tare' in reply.message
        assert angle_between(SciPyRotation.from_quat(reply.offset.values), offset) < 2e-15
        assert_allclose(through(10, 20, 30), expected, atol=1e-12)
    assert "did you mean 'imu'" in call(rig, 'tare', stream='imo', mode='yaw').message
    assert 'mode must be one of' in call(rig, 'tare', stream='imu', mode='').message

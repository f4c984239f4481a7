"""Every message type, in and out, and the frames that each one names."""

from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_allclose

from support.offline import Offline, mount, one_stream
from support.wire import FIELDS, SECOND, SINGLE_TYPES, STORE, angle_between, rotation

ORIENTED = [kind for kind in SINGLE_TYPES if FIELDS[kind].keys() & {'q', 'values'}]
ANGLES = (10, -20, 130)


def settings_for(kind):
    return f'type: {kind}' + (', convention: rpy deg' if 'values' in FIELDS[kind] else '')


def tilted(kind):
    header = 'body' if kind in ('Imu', 'Vector3Stamped') else 'odom'
    given = {'stamp': 5 * SECOND, 'frame': header, 'child': 'body', 'position': (1, 2, 3)}
    given |= {'values': ANGLES, 'convention': 'rpy deg', 'q': rotation(*ANGLES).as_quat()}
    return {name: value for name, value in given.items() if name in FIELDS[kind]}


@pytest.mark.parametrize(('source', 'output'), list(product(ORIENTED, ORIENTED)))
def test_any_type_converts_to_any_other(source, output):
    node = one_stream(settings_for(source), 'reference: map', settings_for(output),
                      mount((5, 15, 25), (4, 5, 6), 'odom', 'map')
                      + '  world: {parent: odom}')  # fmt: skip
    given = tilted(source)
    out = node.through(**given)
    R_map_odom = rotation(5, 15, 25)
    got = out.rotation if hasattr(out, 'q') else rotation(*out.values)
    assert angle_between(got, R_map_odom * rotation(*ANGLES)) < (3e-7 if '32' in output else 1e-14)
    if hasattr(out, 'position'):
        position = R_map_odom.apply(given.get('position', (0, 0, 0))) + np.array((4, 5, 6))
        assert_allclose(out.position, position, atol=1e-14)
    if hasattr(out, 'stamp'):
        assert out.stamp == given.get('stamp', node.now_ns())
        body = 'body' if 'body' in (given.get('frame'), given.get('child')) else 's'
        assert out.frame == (body if output in ('Imu', 'Vector3Stamped') else 'map')
        assert getattr(out, 'child', body) == body
    assert not node.warnings


@pytest.mark.parametrize(
    ('source', 'target', 'output', 'given', 'expected'),
    [
        ('', 'world: NED, body: FRD', '', ('odom', 'base_link'), ('odom_ned', 'base_link_frd')),
        ('', 'body: optical', '', ('odom', 'camera'), ('odom', 'camera_optical')),
        ('world: NED, body: FRD', '', '', ('odom_ned', 'base_link_frd'), ('odom', 'base_link')),
        ('world: NED', 'world: NWU', '', ('odom_ned', 'a'), ('odom_nwu', 'a')),
        ('world: NED', 'world: NED', '', ('odom_ned', 'a'), ('odom_ned', 'a')),
        ('', 'world: NED', 'frame_id: n, child_frame_id: b', ('odom', 'a'), ('n', 'b')),
        ('frame: a, reference: b', '', '', ('wrong', 'wrong'), ('b', 'a')),
        ('', '', '', ('', ''), ('world', 's')),
        ('', '', '', ('/odom', '/a'), ('odom', 'a')),
    ],
)
def test_frame_names_tell_of_unusual_axes(source, target, output, given, expected):
    node = one_stream(f'type: Odometry, {source}', target, output)
    out = node.through(frame=given[0], child=given[1])
    assert (out.frame, out.child) == expected


def test_an_imu_loses_the_suffix_of_its_world():
    assert one_stream('world: NED, body: FRD').through(frame='imu_link_ned').frame == 'imu_link'


def test_header_frame_says_what_a_header_names():
    node = one_stream(
        'type: QuaternionStamped, header_frame: object, reference: map',
        'frame: base_link',
        'type: Vector3Stamped, convention: rpy deg, header_frame: reference',
        mount((0, 0, 90)),
    )
    out = node.through(frame='imu_link', rpy=(0, -10, 90))
    assert out.frame == 'map'
    assert_allclose(out.values, (10, 0, 0), atol=1e-13)


def test_a_convention_corrects_a_quaternion_field():
    node = one_stream('convention: quaternion wxyz inverse')
    x, y, z, w = rotation(*ANGLES).inv().as_quat()
    assert_allclose(node.through(q=(w, x, y, z)).rpy, ANGLES)


def test_a_named_convention_is_spelled_out_in_the_message():
    node = one_stream(
        output='type: RotationStamped, convention: aero', rest='conventions: {aero: 3-2-1 deg}'
    )
    out = node.through(rpy=ANGLES)
    assert out.convention == 'z-y-x body_fixed deg'
    assert_allclose(out.values, ANGLES[::-1])


def test_each_rotation_stamped_is_read_by_its_own_convention():
    node = one_stream('type: RotationStamped', output='type: Quaternion')
    R = rotation(*ANGLES)
    for convention, values in [
        ('dcm', R.as_matrix()),
        ('dcm column_major', R.as_matrix().T),
        ('rotation_vector', R.as_rotvec()),
        ('z-x-z', R.as_euler('ZXZ')),
    ]:
        out = node.through(convention=convention, values=values)
        assert angle_between(out.rotation, R) < 1e-14


@pytest.mark.parametrize(
    ('convention', 'values', 'cause'),
    [
        ('zyx', (1, 2, 3), 'bad convention'),
        ('', (0, 0, 0, 1), 'bad convention'),
        ('rpy', (1, 2), 'wrong number of values'),
        ('rpy', [0] * 2000, 'wrong number of values'),
        ('dcm', (0, 1, 0, 1, 0, 0, 0, 0, 1), 'mirror'),
    ],
)
def test_a_bad_rotation_stamped_is_counted_by_cause(convention, values, cause):
    node = one_stream('type: RotationStamped')
    node.send('in', convention=convention, values=values)
    assert node.take('out') == []
    assert node.counts() == {cause: 1} and node.health().dropped == 1


def test_an_array_is_read_from_its_offset_and_labelled_on_the_way_out():
    node = one_stream('type: Float64MultiArray, convention: rpy deg', output='convention: dcm')
    dimension = STORE.types['std_msgs/msg/MultiArrayDimension']('angles', 3, 3)
    out = node.through(values=(99, *ANGLES), offset=1, dim=[dimension])
    assert_allclose(out.values, rotation(*ANGLES).as_matrix().ravel(), atol=1e-15)
    assert [(d.label, d.size, d.stride) for d in out.dim] == [('dcm row_major', 9, 9)]


def test_a_magnetic_field_turns_with_the_body_alone():
    node = one_stream('type: MagneticField, world: NED', 'frame: base_link', rest=mount(ANGLES))
    R, C = rotation(*ANGLES).as_matrix(), np.diag([1.0, 4.0, 9.0])
    out = node.through(frame='imu_link', field=(1e-5, 2e-5, 3e-5), field_cov=C)
    assert_allclose(out.field, R @ (1e-5, 2e-5, 3e-5), atol=1e-19)
    assert_allclose(out.field_cov, R @ C @ R.T, atol=1e-14)
    assert out.frame == 'base_link'


def test_with_no_settings_an_imu_becomes_angles_a_quaternion_and_a_matrix():
    node, R = Offline(''), rotation(*ANGLES)
    node.send('imu/data', frame='imu_link', rpy=ANGLES)
    assert_allclose(node.one('imu/rpy').values, np.radians(ANGLES))
    assert_allclose(node.one('imu/quaternion').q, R.as_quat())
    assert_allclose(node.one('imu/dcm').values, R.as_matrix().ravel())
    assert not node.topics['/imu/data'].reliable and node.topics['/imu/rpy'].reliable
    assert not node.listens_to('/tf')

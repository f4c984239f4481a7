"""Left-handed axes, inverted poses, poses against the start, and frames that state their axes."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import block_diag
from scipy.spatial.transform import Rotation as SciPyRotation

from rotation_node.settings.errors import SettingsError
from support.offline import mount, one_stream
from support.wire import SECOND, angle_between, rotation

R_GIVEN, T_GIVEN = rotation(15, 25, -140), np.array([-1.0, 4.0, 2.0])
TWIST = np.array([1.0, -2.0, 0.5, 0.3, 0.2, -0.6])
_FACTOR = np.random.default_rng(1).normal(size=(6, 6))
COVARIANCE = _FACTOR @ _FACTOR.T
ODOMETRY = {
    'rotation': R_GIVEN,
    'position': T_GIVEN,
    'velocity': TWIST[:3],
    'rate': TWIST[3:],
    'pose_cov': COVARIANCE,
    'twist_cov': COVARIANCE,
}
LEFT = 'handedness: left, world: ESU, body: FRU'


def matrix(R, t):
    return np.block([[R.as_matrix(), np.reshape(t, (3, 1))], [np.array([0, 0, 0, 1.0])]])


def axes(letters):
    """The columns are these directions, in ENU or FLU."""
    return np.array([np.vstack([np.eye(3), -np.eye(3)])[_index(x)] for x in letters]).T


def _index(letter):
    return max('ENUWSD'.find(letter), 'FLUBRD'.find(letter))


def jacobian(function, step=1e-6):
    return np.array([function(step * e) - function(-step * e) for e in np.eye(6)]).T / (2 * step)


def assert_pose_follows(out, function):
    """Check a pose and its covariance against a function of 4x4 matrices."""
    mean = function(matrix(R_GIVEN, T_GIVEN))

    def error(e):
        X = function(matrix(SciPyRotation.from_rotvec(e[3:]) * R_GIVEN, T_GIVEN + e[:3]))
        return np.r_[X[:3, 3], SciPyRotation.from_matrix(X[:3, :3] @ mean[:3, :3].T).as_rotvec()]

    J = jacobian(error)
    assert_allclose(out.matrix, mean, atol=1e-14)
    assert_allclose(out.pose_cov, J @ COVARIANCE @ J.T, atol=1e-6)


def test_a_left_handed_imu_comes_out_right_handed():
    out = one_stream(LEFT).through(rpy=(-10, 20, -30), rate=(-1, 2, -3), acceleration=(1, -2, 9))
    assert angle_between(out.rotation, rotation(10, 20, 30)) < 1e-15
    assert (out.rate.tolist(), out.acceleration.tolist()) == ([1, 2, 3], [1, 2, 9])


@pytest.mark.parametrize(('world', 'body'), [('ESU', 'FRU'), ('EUN', 'RUF'), ('NEU', 'FLD')])
@pytest.mark.parametrize('is_input', [True, False])
def test_left_handed_axes_follow_the_matrices_of_their_directions(world, body, is_input):
    keys = f'handedness: left, world: {world}, body: {body}'

    def through(kind, **fields):
        ends = (f'type: {kind}, {keys}', '') if is_input else (f'type: {kind}', keys)
        return one_stream(*ends).through(**fields)

    M_world, M_body = (axes(each) if is_input else axes(each).T for each in (world, body))
    out = through('Odometry', **ODOMETRY)
    assert_pose_follows(out, lambda X: block_diag(M_world, 1) @ X @ block_diag(M_body.T, 1))
    J = block_diag(M_body, -M_body)
    assert_allclose([*out.velocity, *out.rate], J @ TWIST, atol=1e-15)
    assert_allclose(out.twist_cov, J @ COVARIANCE @ J.T, atol=1e-14)
    wrench = through('Wrench', force=TWIST[:3], torque=TWIST[3:])
    assert_allclose([*wrench.force, *wrench.torque], J @ TWIST, atol=1e-15)
    assert_allclose(through('MagneticField', field=T_GIVEN).field, M_body @ T_GIVEN, atol=1e-15)


@pytest.mark.parametrize(
    'keys', ['world: ESU, body: FRU', 'handedness: left, world: ESU', 'handedness: left']
)
def test_left_handed_axes_need_their_key_and_both_triples(keys):
    with pytest.raises(SettingsError, match='handedness'):
        one_stream(keys)


def test_invert_turns_the_position_too_and_the_frames_change_places():
    node = one_stream('type: TransformStamped, invert: true')
    out = node.through(frame='camera', child='marker', position=(1, 0, 0), rpy=(0, 0, 90))
    assert (out.frame, out.child) == ('marker', 'camera')
    assert_allclose([out.position, out.rpy], [(0, 1, 0), (0, 0, -90)], atol=1e-13)


def test_an_inverted_odometry_has_the_twist_and_the_covariances_of_the_inverse():
    out = one_stream('type: Odometry, invert: true').through(**ODOMETRY)
    assert_pose_follows(out, np.linalg.inv)

    def inverse_twist(twist):
        x, y, z = twist[3:]
        hat = np.array([[0, -z, y, twist[0]], [z, 0, -x, twist[1]], [-y, x, 0, twist[2]], [0] * 4])
        X = matrix(R_GIVEN, T_GIVEN)
        hat = -X @ hat @ np.linalg.inv(X)
        return np.r_[hat[:3, 3], hat[2, 1], hat[0, 2], hat[1, 0]]

    J = jacobian(inverse_twist)
    assert_allclose([*out.velocity, *out.rate], inverse_twist(TWIST), atol=1e-14)
    assert_allclose(out.twist_cov, J @ COVARIANCE @ J.T, atol=1e-12)


def test_an_upside_down_lidars_odometry_becomes_the_bases():
    source, frames = 'type: Odometry, reference_is_start: true', mount((180, 0, 0), (0.3, 0, 0.8))
    node = one_stream(source, 'frame: base_link', rest=frames)
    out = node.through(frame='odom', child='imu_link', position=(1.7, -1.3, 0), rpy=(0, 0, -90))
    assert (out.frame, out.child) == ('odom', 'base_link')
    assert_allclose([out.position, out.rpy], [(2, 1, 0), (0, 0, 90)], atol=1e-13)


@pytest.mark.parametrize('body', ['FLU', 'RDF'])
def test_a_pose_against_the_start_is_conjugated_by_the_mount(body):
    source = f'type: Odometry, reference_is_start: true, frame: imu_link, body: {body}'
    node = one_stream(source, 'frame: base_link', rest=mount((30, -50, 110), (0.7, -0.4, 0.5)))
    X_base_sensor = matrix(rotation(30, -50, 110), (0.7, -0.4, 0.5)) @ block_diag(axes(body), 1)
    X_sensor_base = np.linalg.inv(X_base_sensor)
    assert_pose_follows(node.through(**ODOMETRY), lambda X: X_base_sensor @ X @ X_sensor_base)


@pytest.mark.parametrize('target', ['', 'world: NED, body: FRD'])
@pytest.mark.parametrize('on_start', [False, True])
def test_a_pose_tare_makes_a_pose_the_zero(target, on_start):
    first = {'position': (1, 0.5, 1.2), 'rpy': (10, -20, 60)}
    tared = ', '.join(filter(None, [target, 'tare_on_start: pose' * on_start]))
    node, plain = one_stream('type: Odometry', tared), one_stream('type: Odometry', target)
    node.through(**first)
    if not on_start:
        offset = node.tare('pose')
        stored = ', '.join(filter(None, [target, f'tare: {offset}']))
        node = one_stream('type: Odometry', stored)
    assert_allclose(node.through(**first).matrix, np.eye(4), atol=1e-15)
    X_zero, X_now = plain.through(**first).matrix, plain.through(**ODOMETRY).matrix
    out = node.through(**ODOMETRY)
    assert_allclose(out.matrix, np.linalg.inv(X_zero) @ X_now, atol=1e-14)
    if not target:
        assert_pose_follows(out, lambda X: np.linalg.inv(X_zero) @ X)


@pytest.mark.parametrize(('mode', 'expected'), [('yaw', (10, -20, 0)), ('full', (0, 0, 0))])
def test_the_start_tare_takes_the_first_usable_orientation(mode, expected):
    node = one_stream(target=f'tare_on_start: {mode}')
    node.through(q=(0, 0, 0, 0))
    for _ in range(5):
        assert_allclose(node.through(rpy=(10, -20, 60)).rpy, expected, atol=1e-13)
    node.tare('clear')
    assert_allclose(node.through(rpy=(10, -20, 60)).rpy, (10, -20, 60))


NED_IN_ENU, FRD_IN_FLU = (180, 0, 90), (180, 0, 0)


def frames(*links):
    return 'frames:\n' + ''.join(mount(*link).removeprefix('frames:\n') for link in links)


@pytest.mark.parametrize(
    'graph',
    [
        frames((NED_IN_ENU, (0, 0, 0), 'odom_ned', 'map')),
        frames(((0, 0, 0), (0, 0, 0), 'odom', 'map')),
        frames(((0, 0, 0), (0, 0, 0), 'odom', 'map'), (NED_IN_ENU, (0, 0, 0), 'odom_ned', 'odom')),
    ],
)
def test_equivalent_trees_give_the_same_reference(graph):
    node = one_stream('type: PoseStamped, world: NED, body: FRD', 'reference: map', rest=graph)
    out = node.through(frame='odom_ned', position=(10, 0, -5), rpy=(10, 20, 30))
    assert_allclose([out.position, out.rpy], [(0, 10, 5), (10, -20, 60)], atol=1e-13)


@pytest.mark.parametrize('name', ['imu', 'imu_frd'])
@pytest.mark.parametrize('base', ['base', 'base_frd'])
def test_equivalent_trees_give_the_same_object(name, base):
    R_base_imu, flip = rotation(30, -50, 110), rotation(*FRD_IN_FLU)
    R = R_base_imu * flip if name == 'imu_frd' else R_base_imu
    R = flip * R if base == 'base_frd' else R
    graph = frames((R.as_euler('xyz', degrees=True), (0, 0, 0), name, base))
    node = one_stream('body: FRD', 'frame: base_frd, body: FRD', rest=graph)
    out = node.through(frame='imu_frd', rate=T_GIVEN, rotation=R_GIVEN)
    R_new_old = flip * R_base_imu * flip
    assert out.frame == 'base_frd' and angle_between(out.rotation * R_new_old, R_GIVEN) < 2e-15
    assert_allclose(out.rate, R_new_old.apply(T_GIVEN), atol=1e-14)


@pytest.mark.parametrize(
    ('given', 'expected'),
    [
        ('camera_imu_optical_frame', 'camera_imu_frame'),
        ('camera_optical', 'camera'),
        ('optical_flow_optical_link', 'optical_flow_link'),
    ],
)
def test_flu_data_never_goes_out_under_an_optical_name(given, expected):
    out = one_stream('body: optical').through(frame=given, stamp=SECOND, rate=(1, 2, 3))
    assert (out.frame, out.rate.tolist()) == (expected, [3, -1, -2])


@pytest.mark.parametrize(
    ('frame', 'origin'), [('imu', "message's header.frame_id"), ('', "the stream's name")]
)
def test_an_unknown_frame_is_explained(frame, origin):
    node = one_stream(target='frame: base_link', rest=mount(child=f'{frame or "s"}_link'))
    node.send('in', frame=frame, stamp=node.now_ns())
    node.advance(10.0)
    said = '\n'.join(node.warnings)
    assert origin in said and f"'{frame or 's'}_link'" in said and 'set input.frame' in said

"""An Imu through changes of axes and fixed mounts."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation as SciPyRotation

from support.offline import Offline, mount, one_stream
from support.wire import SECOND, angle_between, rotation

ABSENT = [-1.0] + [0.0] * 8
TO_BASE = 'frame: base_link'
DIRECTIONS = {
    'E': (1, 0, 0), 'W': (-1, 0, 0), 'N': (0, 1, 0), 'S': (0, -1, 0), 'U': (0, 0, 1),
    'F': (1, 0, 0), 'B': (-1, 0, 0), 'L': (0, 1, 0), 'R': (0, -1, 0), 'D': (0, 0, -1),
}  # fmt: skip
WORLDS = ['ENU', 'NED', 'NWU', 'EUS', 'DWN', 'SEU']
BODIES = ['FLU', 'FRD', 'RFU', 'RDF', 'BUL', 'UFL']


def axes(letters):
    return np.array([DIRECTIONS[letter] for letter in letters], dtype=float).T


def random_covariance(random):
    factor = random.normal(size=(3, 3))
    return factor @ factor.T


def test_level_and_north_in_ned_is_yaw_90():
    out = one_stream('world: NED, body: FRD').through(rpy=(0, 0, 0))
    assert_allclose(out.rpy, (0, 0, 90), atol=1e-13)


def test_the_world_turns_the_orientation_and_the_body_turns_the_gyro():
    out = one_stream('world: NED, body: FRD').through(rpy=(10, 20, 30), rate=(1, 2, 3))
    assert_allclose(out.rpy, (10, -20, 60), atol=1e-13)
    assert out.rate.tolist() == [1, -2, -3]


def test_an_upside_down_mount_is_applied_once():
    node = one_stream(target=TO_BASE, rest=mount((180, 0, 0)))
    out = node.through(frame='imu_link', rpy=(180, 0, 30), acceleration=(0, 0, -9.81))
    assert_allclose(out.rpy, (0, 0, 30), atol=1e-13)
    assert out.acceleration.tolist() == [0, 0, 9.81]
    assert out.frame == 'base_link'


def test_a_sideways_sensor_shows_roll_as_roll():
    node = one_stream(target=TO_BASE, rest=mount((0, 0, 90)))
    assert_allclose(node.through(frame='imu_link', rpy=(0, -10, 90)).rpy, (10, 0, 0), atol=1e-13)


@pytest.mark.parametrize(
    ('q', 'cause'),
    [
        ((0, 0, 0, 0), 'zero quaternion'),
        ((0, math.nan, 0, 1), 'orientation not finite'),
        ((math.inf, 0, 0, 1), 'orientation not finite'),
    ],
)
def test_a_bad_quaternion_is_counted_and_warned_of_once(q, cause):
    node = one_stream(output='type: QuaternionStamped')
    for _ in range(100):
        node.send('in', q=q)
    assert node.take('out') == []
    assert node.counts() == {cause: 100}
    (warning,) = node.warnings
    assert '/in' in warning and cause in warning
    assert_allclose(node.through(rpy=(1, 2, 3)).rpy, (1, 2, 3))
    node.advance(31)
    node.send('in', q=q)
    assert len(node.warnings) == 2 and '101 so far' in node.warnings[1]


def test_markers_are_not_turned_like_data():
    node = one_stream(target=TO_BASE, rest=mount((0, 0, 90)))
    out = node.through(frame='imu_link', rpy=(10, 20, 30), rate_cov=ABSENT)
    assert out.rate_cov.ravel().tolist() == ABSENT
    assert out.q_cov.tobytes() == out.acceleration_cov.tobytes() == bytes(72)


@pytest.mark.parametrize(
    ('source', 'fields'),
    [
        ('', {'q': (0, 0, 0, 0)}),
        ('', {'q': (0, 0, 0, 0), 'q_cov': ABSENT}),
        ('', {'q': (0, 0, 0, 1), 'q_cov': [-1] * 9}),
        ('orientation: absent', {'q': (0, 0, 0, 1)}),
    ],
)
def test_no_attitude_is_invented(source, fields):
    node = Offline(f"""{mount((0, 0, 90))}
streams:
  s:
    input: {{topic: in, {source}}}
    target: {{frame: base_link}}
    outputs:
      out: {{topic: out}}
      rpy: {{topic: rpy, type: Vector3Stamped, convention: rpy}}
      pose: {{topic: pose, type: PoseStamped}}
""")
    out = node.through(frame='imu_link', rate=(1, 2, 3), acceleration=(4, 5, 6), **fields)
    assert (out.rate.tolist(), out.acceleration.tolist()) == ([-2, 1, 3], [-5, 4, 6])
    assert out.q_cov[0, 0] == -1 and not out.q.any()
    assert node.take('rpy') == node.take('pose') == []


def test_variances_follow_the_world_axes():
    out = one_stream('world: NED, body: FRD').through(rpy=(10, 20, 30), q_cov=np.diag([1, 4, 9]))
    assert out.q_cov.tolist() == np.diag([4, 1, 9]).tolist()


def test_a_huge_variance_leaks_into_no_other_axis():
    node = one_stream(target=TO_BASE, rest=mount((90, 0, -90)))
    out = node.through(frame='imu_link', rate_cov=np.diag([1e-20, 1e12, 2e-20]))
    assert out.rate_cov.tolist() == np.diag([2e-20, 1e-20, 1e12]).tolist()


@pytest.mark.parametrize('seed', range(40))
def test_every_step_together_matches_plain_matrices(seed):
    random = np.random.default_rng(seed)
    (world, new_world), (body, new_body) = random.choice(WORLDS, 2), random.choice(BODIES, 2)
    about = random.choice(['world', 'body'])
    angles = random.uniform(-180, 180, (4, 3)).tolist()
    yaw_deg = float(random.uniform(-180, 180))
    node = one_stream(
        f'world: {world}, body: {body}, orientation_covariance_axes: {about}',
        f'frame: base, reference: map, world: {new_world}, body: {new_body}, '
        f'yaw_offset_deg: {yaw_deg}',
        rest=f"""
frames:
  imu: {{parent: bracket, rotation: {angles[0]}, convention: rpy deg, translation: [1, 2, 3]}}
  bracket: {{parent: base, rotation: {angles[1]}, convention: rpy deg}}
  map: {{parent: world, rotation: {angles[2]}, convention: rpy deg}}
""",
    )
    R_bracket_imu, R_base_bracket, R_world_map, R_given = (
        rotation(*a).as_matrix() for a in angles
    )
    R_yaw = rotation(0, 0, yaw_deg).as_matrix()
    left = axes(new_world).T @ R_yaw @ R_world_map.T @ axes(world)
    right = axes(body).T @ R_bracket_imu.T @ R_base_bracket.T @ axes(new_body)
    for _ in range(2):
        rate, acceleration = random.normal(size=(2, 3))
        q_cov, rate_cov, acceleration_cov = (random_covariance(random) for _ in range(3))
        out = node.through(
            frame='imu', stamp=12 * SECOND + 34, rpy=angles[3], q_cov=q_cov,
            rate=rate, rate_cov=rate_cov,
            acceleration=acceleration, acceleration_cov=acceleration_cov,
        )  # fmt: skip
        expected = SciPyRotation.from_matrix(left @ R_given @ right)
        assert angle_between(out.rotation, expected) < 1e-14
        assert_allclose(out.rate, right.T @ rate, atol=1e-14)
        assert_allclose(out.acceleration, right.T @ acceleration, atol=1e-14)
        J = left if about == 'world' else right.T
        assert_allclose(out.q_cov, J @ q_cov @ J.T, atol=1e-13)
        assert_allclose(out.rate_cov, right.T @ rate_cov @ right, atol=1e-13)
        assert_allclose(out.acceleration_cov, right.T @ acceleration_cov @ right, atol=1e-13)
        assert out.stamp == 12 * SECOND + 34


@pytest.mark.parametrize('bad', [math.nan, math.inf])
@pytest.mark.parametrize('spoiled', ['q', 'rate', 'acceleration'])
def test_each_quantity_stands_alone(spoiled, bad):
    given = {'q': (0.5, 0.5, -0.5, 0.5), 'rate': (1, 2, 3), 'acceleration': (4, 5, 6)}
    node = one_stream()
    node.through(**given)
    out = node.through(**{**given, spoiled: (bad, *given[spoiled][1:])})
    for name, values in given.items():
        assert getattr(out, f'{name}_cov')[0, 0] == (-1 if name == spoiled else 0)
        assert getattr(out, name).tolist() == [0 if name == spoiled else x for x in values]
    assert list(node.counts().values()) == [1]


@pytest.mark.parametrize('convention', ['', 'convention: quaternion inverse'])
@pytest.mark.parametrize('length', [1.0, 0.7])
def test_a_repeated_message_gives_the_same_unit_quaternion(convention, length):
    node, R = one_stream(convention, output=convention), rotation(10, 20, 30)
    for _ in range(3):
        assert_allclose(node.through(q=length * R.as_quat()).q, R.as_quat(), atol=1e-15)


def test_a_covariance_that_is_not_finite_becomes_unknown():
    node = one_stream('body: FRD')
    out = node.through(rate=(1, 2, 3), rate_cov=[math.nan] * 9)
    assert out.rate.tolist() == [1, -2, -3] and not out.rate_cov.any()
    assert node.counts() == {'covariance not finite': 1}


@pytest.mark.parametrize('huge', [math.inf, 1.7976931348623157e308])
def test_a_variance_that_means_ignore_this_axis_stays_huge_and_finite(huge):
    node = one_stream('body: RFU')
    out = node.through(rate_cov=np.diag([1, huge, 3]))
    assert out.rate_cov.tolist() == np.diag([1e100, 1, 3]).tolist() and not node.warnings


def test_a_reading_that_would_overflow_is_marked_absent():
    node = one_stream('acceleration_unit: g')
    assert node.through(acceleration=(0, 1e308, 0)).acceleration_cov[0, 0] == -1
    assert node.counts() == {'acceleration not finite': 1}


def test_each_frame_on_a_shared_topic_gets_its_own_mount():
    frames = mount((0, 0, 90), child='left') + mount((0, 0, -90), child='right')[len('frames:') :]
    node = one_stream(target=TO_BASE, rest=frames)
    for frame, y in [('left', 1), ('right', -1), ('/left', 1), ('base_link', 0)] * 2:
        assert node.through(frame=frame, rate=(1, 0, 0)).rate[1] == y


def test_gimbal_lock_is_flagged_and_stays_exact():
    node = one_stream(output='type: RotationStamped, convention: rpy deg')
    out = node.through(rpy=(25, 90, 70))
    assert out.gimbal_lock and node.health().at_lock
    assert_allclose(out.values, (0, 90, 45), atol=1e-13)
    assert not node.through(rpy=(25, 80, 70)).gimbal_lock
    assert (node.health().locks, node.health().at_lock) == (1, False)


def test_continuous_angles_run_past_a_full_turn():
    node = one_stream(output='type: Vector3, convention: rpy deg continuous')
    for yaw in range(0, 800, 40):
        assert_allclose(node.through(rpy=(10, 20, yaw)).values, (10, 20, yaw), atol=1e-11)

"""A still, tilted base with an IMU on a joint that turns at 1 rad/s, and a wheel off that path."""

from scipy.spatial.transform import Rotation as SciPyRotation

from support.wire import SECOND, pack, rotation

SETTINGS = """
robot: {qos: {reliability: reliable, depth: 1000}}
frames:
  head: {parent: base, rotation: [10, -20, 30], convention: rpy deg, joint: {name: pan}}
  wheel: {parent: base, joint: {name: wheel}}
chains:
  c: {object: head, reference: base, outputs: {o: {topic: pose}}}
streams:
  s:
    input: {topic: imu, qos: {reliability: reliable, depth: 1000}}
    target: {frame: base}
    outputs: {o: {topic: base, qos: {depth: 1000}}}
"""
R_WORLD_BASE = rotation(5, -10, 40)


def pan_rotation(angle):
    return rotation(10, -20, 30) * SciPyRotation.from_rotvec((0, 0, angle))


def head_imu(stamp, angle, rate=None):
    gyro = {'rate_cov': [-1] * 9} if rate is None else {'rate': (0, 0, rate)}
    R_world_head = R_WORLD_BASE * pan_rotation(angle)
    return pack('Imu', stamp=stamp, frame='head', rotation=R_world_head, **gyro)


def joint_state(stamp, name, position):
    return pack('JointState', stamp=stamp, names=[name], positions=[position])


def schedule(first_ms, last_ms, pan_until_ms=float('inf')):
    """Yield the source and message: `wheel` and `imu` at 100 Hz, and `pan` at 10 Hz."""
    for stamp_ms in range(first_ms, last_ms + 1, 10):
        stamp, angle = stamp_ms * SECOND // 1000, stamp_ms / 1000
        yield 'wheel', joint_state(stamp, 'wheel', 5 * angle)
        if stamp_ms % 100 == 0 and stamp_ms <= pan_until_ms:
            yield 'pan', joint_state(stamp, 'pan', angle)
        yield 'imu', head_imu(stamp, angle)

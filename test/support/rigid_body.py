"""A tumbling base with a turning and a sliding joint, and an ideal IMU at each end.

The motion is in closed form. Each 4x4 pose travels with its exact first and second derivative.
"""

import math
from functools import reduce

import numpy as np
from scipy.spatial.transform import Rotation as SciPyRotation

from support.wire import SECOND, link

GRAVITY = 9.80665
FRAMES = """
frames:
  base_imu: {parent: base, translation: [0.1, -0.2, 0.05], rotation: [0.3, -0.2, 1.0]}
  arm:
    parent: base
    translation: [0.2, 0.1, 0.3]
    rotation: [0.5, 0.4, -0.3]
    joint: {name: swing, axis: [0.6, 0.0, 0.8]}
  slider:
    parent: arm
    translation: [0.3, 0.0, 0.1]
    joint: {name: slide, type: prismatic, axis: [0.0, 0.8, 0.6]}
  hand_imu: {parent: slider, translation: [0.05, 0.1, -0.1], rotation: [-1.0, 0.7, 2.0]}
"""
X, Y, Z = np.eye(3)


def wave(amplitude, frequency, phase, time_s):
    angle = frequency * time_s + phase
    sine, cosine = amplitude * math.sin(angle), amplitude * math.cos(angle)
    return sine, frequency * cosine, -(frequency**2) * sine


def fixed(translation, rpy=(0, 0, 0)):
    pose = np.eye(4)
    pose[:3, :3], pose[:3, 3] = SciPyRotation.from_euler('xyz', rpy).as_matrix(), translation
    return pose, np.zeros((4, 4)), np.zeros((4, 4))


def moving(axis, turns, amounts):
    amount, speed, speedup = amounts
    pose, generator = np.eye(4), np.zeros((4, 4))
    if turns:
        pose[:3, :3] = SciPyRotation.from_rotvec(amount * np.array(axis)).as_matrix()
        generator[:3, :3] = np.cross(np.eye(3), axis)
    else:
        pose[:3, 3], generator[:3, 3] = amount * np.array(axis), axis
    first = pose @ generator
    return pose, speed * first, speedup * first + speed**2 * first @ generator


def product(*factors):
    def times(a, b):
        return a[0] @ b[0], a[1] @ b[0] + a[0] @ b[1], a[2] @ b[0] + 2 * a[1] @ b[1] + a[0] @ b[2]

    return reduce(times, factors)


class RigidBody:
    def joint_state(self, stamp):
        positions = [amounts[0] for amounts in self._joints(stamp / SECOND)]
        return {'stamp': stamp, 'names': ['swing', 'slide'], 'positions': positions}

    def odometry(self, frame, stamp):
        pose, first, _ = self._in_world(frame, stamp / SECOND)
        twist = np.linalg.solve(pose, first)
        return {
            'rotation': SciPyRotation.from_matrix(pose[:3, :3]),
            'position': pose[:3, 3],
            'velocity': twist[:3, 3],
            'rate': np.array([twist[2, 1], twist[0, 2], twist[1, 0]]),
        }

    def imu(self, frame, stamp):
        pose, _, second = self._in_world(frame, stamp / SECOND)
        state = self.odometry(frame, stamp)
        force = pose[:3, :3].T @ (second[:3, 3] + GRAVITY * Z)
        return {'rotation': state['rotation'], 'rate': state['rate'], 'acceleration': force}

    def transform(self, child, parent, stamp):
        X_world_parent, X_world_child = (
            self._in_world(frame, stamp / SECOND)[0] for frame in (parent, child)
        )
        pose = np.linalg.solve(X_world_parent, X_world_child)
        turn = SciPyRotation.from_matrix(pose[:3, :3])
        return link(parent, child, stamp, position=pose[:3, 3], rotation=turn)

    def _joints(self, time_s):
        return wave(1.0, 2.0, 0.3, time_s), wave(0.2, 1.5, 1.0, time_s)

    def _in_world(self, frame, time_s):
        base = product(
            moving((0.6, 0.64, 0.48), False, wave(0.5, 1.1, 0.0, time_s)),
            moving(Z, True, wave(1.2, 0.7, 0.5, time_s)),
            moving(Y, True, wave(0.6, 1.3, 1.5, time_s)),
            moving(X, True, wave(0.8, 0.9, 2.5, time_s)),
        )
        if frame == 'base_imu':
            return product(base, fixed((0.1, -0.2, 0.05), (0.3, -0.2, 1.0)))
        swing, slide = self._joints(time_s)
        return product(
            base,
            fixed((0.2, 0.1, 0.3), (0.5, 0.4, -0.3)),
            moving((0.6, 0.0, 0.8), True, swing),
            fixed((0.3, 0.0, 0.1)),
            moving((0.0, 0.8, 0.6), False, slide),
            fixed((0.05, 0.1, -0.1), (-1.0, 0.7, 2.0)),
        )

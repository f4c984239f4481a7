"""A simulated IMU that writes logs in any convention. SciPy does all of its mathematics."""

from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.spatial.transform import Rotation

GRAVITY = 9.80665
SEQUENCES = ['-'.join(axes) for axes in product('xyz', repeat=3) if axes[0] != axes[1] != axes[2]]
MOTIONS = ('tumble', 'rock', 'drive', 'level', 'one axis', 'periodic', 'steady', 'still')


def random_convention(rng):
    unit, inverse = rng.choice(['rad', 'deg']), rng.choice(['', ' inverse'])
    bases = [
        f'quaternion {rng.choice(["xyzw", "wxyz"])}',
        f'dcm {rng.choice(["row_major", "column_major"])}',
        f'{rng.choice(SEQUENCES)} {rng.choice(["body_fixed", "space_fixed"])} {unit}',
        f'rotation_vector {unit}',
        f'axis_angle {unit}',
    ]
    return str(rng.choice(bases, p=[0.3, 0.1, 0.44, 0.08, 0.08])) + inverse


def encode(rotations, convention):
    base, *words = convention.replace('rpy', 'x-y-z space_fixed').split()
    rotations = rotations.inv() if 'inverse' in words else rotations
    degrees = 'deg' in words
    if base == 'quaternion':
        return np.roll(rotations.as_quat(), 1 if 'wxyz' in words else 0, axis=1)
    if base == 'dcm':
        matrices = rotations.as_matrix()
        return (matrices.transpose(0, 2, 1) if 'column_major' in words else matrices).reshape(
            -1, 9
        )
    if base in ('rotation_vector', 'axis_angle'):
        vectors = rotations.as_rotvec(degrees=degrees)
        angles = np.linalg.norm(vectors, axis=1, keepdims=True)
        if base == 'axis_angle':
            return np.hstack([vectors / np.maximum(angles, 1e-300), angles])
        return vectors
    letters = base.replace('-', '')
    return rotations.as_euler(letters if 'space_fixed' in words else letters.upper(), degrees)


def waves(rng, size, count=3):
    """Return a smooth random function of time, with three components of about this size."""
    frequencies = rng.uniform(0.3, 3.0, (count, 3))
    phases = rng.uniform(0, 2 * np.pi, (count, 3))
    return lambda t: (
        np.sin(t[:, None, None] * frequencies + phases).sum(axis=1) * size / count**0.5
    )


def advised_turns(t, wave):
    """Rest for 3 s, swing by 45 deg about x, y and z for 4 s each, then about all three."""
    phases = np.clip((t[:, None] - [3, 7, 11]) / 4, 0, 1)
    swings = np.radians(45) * np.sin(2 * np.pi * phases) * np.sin(np.pi * phases) / 0.77
    return swings + 0.7 * wave(t) * np.sin(np.clip(t - 15, 0, np.pi / 2))[:, None] ** 2


def motion(rng, kind, mount=None):
    """Return R_world_body as a function of time."""
    heading = Rotation.from_euler('z', rng.uniform(-np.pi, np.pi))
    tilted = Rotation.from_quat(rng.normal(size=4))
    axis = rng.normal(size=3)
    axis /= np.linalg.norm(axis)
    wave, pace, size = waves(rng, 1.0), rng.uniform(0.5, 3.0), rng.uniform(0.03, 0.3)

    def stride(t):
        return np.sin((4 + pace) * t)[:, None] * [0.05, 0.2 + size, 0.03]

    if mount is None:
        mounts = [Rotation.identity(), Rotation.create_group('O')[int(rng.integers(24))], tilted]
        mount = mounts[rng.choice(3, p=[0.5, 0.25, 0.25])]
    turn = {
        'advised': lambda t: Rotation.from_rotvec(advised_turns(t, wave)),
        'tumble': lambda t: Rotation.from_euler('ZYX', wave(t) * [1.5, 0.7, 0.9]),
        'rock': lambda t: Rotation.from_rotvec(wave(t) * size),
        'drive': lambda t: Rotation.from_euler('ZYX', wave(t) * [1.5, size / 5, size / 5]),
        'level': lambda t: Rotation.from_rotvec(wave(t) * [0, 0, 1.5]),
        'one axis': lambda t: Rotation.from_rotvec(wave(t)[:, :1] * axis),
        'periodic': lambda t: Rotation.from_rotvec(np.sin(pace * t)[:, None] * axis * 3 * size),
        'steady': lambda t: Rotation.from_rotvec(t[:, None] * axis * size * 3),
        'still': lambda t: Rotation.from_rotvec(t[:, None] * np.zeros(3)),
        'walk': lambda t: Rotation.from_euler('ZYX', wave(t / 4) * 0.1 * [pace, 0, 1] + stride(t)),
        'circle': lambda t: Rotation.from_rotvec(t[:, None] * [0, 0, size * 3]),
    }[kind]
    return lambda t: heading * turn(t) * mount


@dataclass
class Sensor:
    rng: np.random.Generator
    attitude: object
    convention: str = 'quaternion xyzw'
    rate_unit: str = 'rad/s'
    acceleration_unit: str = 'm/s^2'
    gravity: str = 'included'
    world_up: tuple = (0, 0, 1)
    noise: float = 0.3
    """1 is a cheap sensor: 0.3 deg of jitter, 2 % of scale and alignment, 30 ms of delay."""
    jolts: object = None
    """The body's own acceleration in the world, as a function of time."""

    def __post_init__(self):
        self._shake = waves(self.rng, self.noise)
        self._drift = waves(self.rng, 0.01 * self.noise)
        self._delay = self.rng.uniform(0, 0.03) * self.noise

    def _measured(self, vectors, sigma):
        skew = np.eye(3) + self.rng.uniform(-0.02, 0.02, (3, 3)) * self.noise
        errors = self.rng.normal(size=3) + self.rng.normal(size=vectors.shape)
        return vectors @ skew + errors * sigma * self.noise

    def orientation(self, t):
        jitter = self.rng.normal(size=(len(t), 3)) * 0.005 * self.noise + self._drift(t / 4)
        return encode(
            self.attitude(t - self._delay) * Rotation.from_rotvec(jitter), self.convention
        )

    def gyro(self, t):
        rate = (self.attitude(t - 5e-5).inv() * self.attitude(t + 5e-5)).as_rotvec() / 1e-4
        return self._measured(rate, 0.01) * (180 / np.pi if self.rate_unit == 'deg/s' else 1)

    def accelerometer(self, t):
        world = self._shake(2 * t) + np.multiply(
            self.world_up, GRAVITY * (self.gravity == 'included')
        )
        world = world + (self.jolts(t) if self.jolts else 0)
        body = self._measured(self.attitude(t).inv().apply(world), 0.1)
        return body / (GRAVITY if self.acceleration_unit == 'g' else 1)

    def magnetometer(self, t, world=(0.45, 0.0, -0.89)):
        return self._measured(self.attitude(t).inv().apply(world), 0.01)


def jolts(rng, size, hertz):
    """Return an acceleration with no mean and this spread: a beat and two overtones."""
    shares, phases = rng.normal(size=(3, 3)), rng.uniform(0, 2 * np.pi, (3, 3))
    shares *= size * 2**0.5 / np.linalg.norm(shares)
    beats = 2 * np.pi * hertz * np.array([[1], [2], [3]])
    return lambda t: (shares * np.sin(t[:, None, None] * beats + phases)).sum(axis=1)


def tumbling(seed=0, kind='tumble', **options):
    rng = np.random.default_rng(seed)
    return Sensor(rng, motion(rng, kind, options.pop('mount', Rotation.identity())), **options)


def write_log(path, *blocks, header=None):
    header = ','.join(header or ())
    np.savetxt(path, np.column_stack(blocks), '%.12g', ',', header=header, comments='')
    return path

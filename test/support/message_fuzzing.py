"""Damages serialized messages at random, and checks what the engine makes of them."""

import math
import random
import struct

import numpy as np

from support.offline import Offline
from support.wire import FIELDS, SECOND, link, pack

UNIT = (0.5, -0.5, 0.5, 0.5)


def filled(kind, frame, child):
    """A message in which no two numbers are alike."""
    numbers = iter(np.arange(1.25, 200.0))
    fields = {'stamp': 1234 * SECOND + 567, 'frame': frame, 'child': child, 'q': UNIT}
    fields |= {'values': (0.125, 0.25, 0.375), 'convention': 'rotation_vector rad'}
    for name in sorted(FIELDS[kind].keys() - {*fields, 'dim', 'offset', 'gimbal_lock'}):
        size = 36 if name in ('pose_cov', 'twist_cov') else 9 if name.endswith('_cov') else 3
        fields[name] = [next(numbers) for _ in range(size)]
    return {name: value for name, value in fields.items() if name in FIELDS[kind]}


def damaged(data, chance):
    data = bytearray(data)
    for _ in range(chance.randint(1, 4)):
        start = chance.randrange(len(data) + 1)
        patches = [
            chance.randbytes(chance.randint(1, 8)),
            struct.pack('<I', chance.choice([0, 1, 2**31 - 1, 2**31, 2**32 - 1])),
            struct.pack('<d', chance.choice([math.nan, math.inf, 1e308, -1e308, 5e-324, -1.0])),
        ]
        patch = chance.choice(patches)
        start -= (start - 4) % len(patch) if start >= 4 else 0
        data[start : start + chance.choice([len(patch), len(patch), len(patch), 0, 1000])] = patch
    return bytes(data)


def fuzz(kind, seed, rounds):
    """Send damaged messages through every step that `kind` can take."""
    names = FIELDS[kind].keys()
    is_oriented = bool(names & {'q', 'values'})
    convention = ', convention: rpy' if 'values' in names and 'convention' not in names else ''
    physics = ', gravity: removed, lever_arm: full' if kind == 'Imu' else ''
    angles = 'RotationStamped, convention: rpy continuous' if is_oriented else kind
    linking = 'link: true' if seed % 2 and is_oriented else 'reference: map'
    carrying = {'Point': '', 'PointStamped': '', 'AccelStamped': ', frame: arm'}.get(
        kind, ', frame: base'
    )
    node = Offline(f"""
tf: {{publish: true}}
frames:
  abc: {{parent: arm, rotation: [1, 2, 3], translation: [1, 2, 3]}}
  arm: {{parent: base, joint: {{name: j}}}}
streams:
  s:
    input: {{topic: in, type: {kind}, world: NED, body: FRD, frame: abc, reference: world
            {convention}}}
    target: {{{linking}{carrying}{physics}}}
    outputs: {{out: {{topic: out}}, angles: {{topic: angles, type: {angles}}}}}
chains:
  c: {{object: abc, reference: base, outputs: {{pose: {{topic: pose}}}}}}
""")
    chance, fields = random.Random(seed), filled(kind, 'abc', 'de')
    for step in range(rounds):
        stamp = node.now_ns()
        stamps = {'stamp': stamp} if 'stamp' in fields else {}
        heard = [link('map', child, stamp, q=UNIT) for child in ('de', 'world')]
        for topic, data in [
            ('joint_states', pack('JointState', stamp=stamp, names=['j'], positions=[step / 50])),
            ('/tf', pack('TFMessage', transforms=heard)),
            ('/tf_static', pack('TFMessage', transforms=[link('abc', 'lens')])),
            ('in', pack(kind, **{**fields, **stamps})),
        ]:
            node.send(topic, damaged(data, chance) if chance.random() < 0.5 else data)
        node.advance(0.05)
        node.raw.pop('/tf', None)
        for topic in ('out', 'angles', 'pose'):
            for message in node.take(topic):
                arrays = [value for value in vars(message).values() if type(value) is np.ndarray]
                assert all(np.isfinite(array).all() for array in arrays), message
    for health in node.engine.healths:
        assert 'unexpected error' not in health.faults, health.faults['unexpected error'].detail
    return node

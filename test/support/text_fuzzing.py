"""Seeded damage to settings, URDF and convention strings, and what must hold whatever it gives."""

import math
import random
import re

from rotation_node import ConventionError, FrameError, convert, parse_convention
from rotation_node.frames.store import LinkStore
from rotation_node.frames.urdf import load_urdf
from rotation_node.settings.errors import SettingsError
from rotation_node.settings.load import load_settings, with_changes
from rotation_node.settings.robot import declare_links, read_robot
from support.full_settings import FULL
from support.robots import SECOND, joint, urdf

_ORIGIN = '<origin xyz="0.5 -1e-5 2" rpy="0.1 -0.2 0.3"/><axis xyz="0 3 4"/>'
_URDF = '<?xml version="1.0" encoding="utf-8"?><!-- é -->' + urdf(
    'abcdef',
    joint('j', 'a', 'b', 'revolute', _ORIGIN),
    joint('k', 'b', 'c', 'prismatic', _ORIGIN + '<mimic joint="j" multiplier="2" offset="1"/>'),
    joint('l', 'c', 'd', 'continuous', '<mimic joint="k"/>'),
    joint('m', 'a', 'e', 'fixed', _ORIGIN),
    joint('n', 'e', 'f', 'floating'),
)
_CONVENTIONS = 'z-y-x deg space_fixed second\nquaternion wxyz inverse\nsxyz positive\ndcm\n3-1-3'
_WORDS = """
    0 -0 1e308 -1e308 1e-320 1e999 nan .inf 0x1 1,5 pi ~ null no [] {} [[]] [{}] "" "\\0" "\\n"
    "\\ud800" "\\U00110000" &a *a <<: !!str !x ? | > --- % . .. / // a.b ${x} &amp; &#0; &#10; &x;
    <![CDATA[ <!DOCTYPE <a> </joint> xacro:x utf-16 cp037 idna hex utf-7 unicode_escape undefined
    ros__parameters robot urdf package:// robot_description modified_dh link MagneticField Odometry
    continuous axis_angle rotation_vector rad column_major \u00b2 \u0130 \u2028 \ufeff \x85
""".split()  # noqa: SIM905 (a list would take a page)
_TOKEN = re.compile(r'[\w.-]+|\s+|.')


def damaged(text, rng):
    tokens = _TOKEN.findall(text)
    words = [index for index, token in enumerate(tokens) if token[-1].isalnum()]
    for _ in range(rng.choice([1, 1, 2, 4])):
        at = rng.choice(words) if rng.random() < 0.7 else rng.randrange(len(tokens))
        other = rng.choice([tokens[rng.choice(words)], rng.choice(_WORDS)])
        tokens[at] = rng.choice([other, other, other, '', f'{other} {tokens[at]}', tokens[at] * 9])
    lines = ''.join(tokens).split('\n')
    if rng.random() < 0.3:
        line = lines.pop(rng.randrange(len(lines)))
        for _ in range(rng.randrange(3)):
            lines.insert(rng.randrange(len(lines) + 1), rng.choice(['', '  ']) + line)
    return '\n'.join(lines)


def _saved(text, rng):
    data = bytearray(text.encode(rng.choice(['utf-8'] * 4 + ['utf-16', 'cp1252']), 'replace'))
    if data and rng.random() < 0.1:
        data[rng.randrange(len(data))] = rng.randrange(256)
    return data[: rng.randrange(len(data) + 1)] if rng.random() < 0.05 else data


def _check_poses(store):
    store.set_joints(store.joints.positions, [0.5] * len(store.joints.positions), SECOND)
    frames = sorted(store.frames)
    for a, b in zip(frames, reversed(frames), strict=True):
        path = store.path(a, b)
        if path and path.instant(SECOND):
            q, translation = path.pose_at(SECOND)
            assert math.isclose(math.hypot(*q), 1.0)
            assert all(map(math.isfinite, translation))
        else:
            assert str(store.explain(a, b, SECOND)).startswith('cannot give')


def _try_settings(rng, path):
    path.write_bytes(_saved(damaged(FULL, rng), rng))
    settings, store = load_settings(path), LinkStore()
    assert with_changes(settings, {}) == settings
    declare_links(store, settings, read_robot(settings))
    _check_poses(store)


def _try_urdf(rng, path):
    path.write_bytes(_saved(damaged(_URDF, rng), rng))
    robot, store = load_urdf(str(path)), LinkStore()
    store.declare(robot.links, robot.frames)
    _check_poses(store)


def _try_convention(rng, path):
    text = rng.choice(damaged(_CONVENTIONS, rng).split('\n'))
    path.write_bytes(text.encode())
    convention = parse_convention(text)
    assert parse_convention(str(convention)) == convention
    values = convert([0.1, 0.2, 0.3], 'rpy', convention)
    assert math.dist(convert(values, convention, 'rpy'), [0.1, 0.2, 0.3]) < 1e-14


PARSERS = {
    'settings': (_try_settings, SettingsError),
    'urdf': (_try_urdf, FrameError),
    'convention': (_try_convention, ConventionError),
}


def fuzz(parser, seeds, path):
    """Return how many inputs were accepted. The one that fails is left in `path`."""
    attempt, refusal = PARSERS[parser]
    accepted = 0
    for seed in seeds:
        path.unlink(missing_ok=True)  # Some file systems flush a file that is overwritten.
        try:
            attempt(random.Random(seed), path)
            accepted += 1
        except refusal as error:
            assert len(str(error).splitlines()) == 1, seed
            assert len(str(error).encode()) < 2000, seed
    return accepted

"""Settings and URDF past each limit are refused by a process that has little memory to spare."""

import subprocess
import sys

import pytest

from support.robots import joint, urdf

SPARE_MIB = 200
READER = f"""
import resource, sys, time
from rotation_node.frames.store import LinkStore
from rotation_node.settings.load import load_settings
from rotation_node.settings.robot import declare_links, read_robot

with open('/proc/self/statm') as statm:
    cap = int(statm.read().split()[0]) * resource.getpagesize() + {SPARE_MIB} * 2**20
resource.setrlimit(resource.RLIMIT_AS, (cap, cap))
for path in sys.argv[1:]:
    start, outcome = time.process_time(), 'accepted'
    try:
        is_urdf = path.endswith('.urdf')
        settings = load_settings(None, {{'robot.urdf': path}}) if is_urdf else load_settings(path)
        declare_links(LinkStore(), settings, read_robot(settings))
    except ValueError as error:
        outcome = error
    print(f'{{time.process_time() - start:.2f}} s: {{outcome}}')
"""


def doubling(levels, first, brackets='[]'):
    lines = [f'l0: &l0 {first}']
    for i in range(1, levels):
        members = [f'{name}: *l{i - 1}' if brackets == '{}' else f'*l{i - 1}' for name in 'ab']
        lines.append(f'l{i}: &l{i} {brackets[0]}{", ".join(members)}{brackets[1]}')
    return '\n'.join(lines)


def entries(section, count, entry):
    return f'{section}:\n' + ''.join(f'  n{i}: {entry}\n' for i in range(count))


def ring(count):
    joints = [joint(i, i, (i + 1) % count) for i in range(count)]
    return urdf(range(count), *joints[::2], *joints[1::2])


def entities():
    declared = ''.join(f'<!ENTITY e{i + 1} "{f"&e{i};" * 10}">' for i in range(12))
    return f'<!DOCTYPE robot [<!ENTITY e0 "x">{declared}]><robot name="&e12;"/>'


FRAME = '{parent: a, translation: [1, 2, 3], rotation: [1, 2, 3]}'
STREAM = '{input: {topic: a}, outputs: {o: {topic: b}}}'
CASES = {
    'large.yaml': (lambda: '#' * (2**20 + 1), 'over the limit of 1 MiB'),
    'deep.yaml': (lambda: 'a: ' + '[' * 500_000, 'over the limit of 32 levels'),
    'dotted.yaml': (lambda: '? ' + 'a.' * 400_000 + '\n: 1', 'over the limit of 32 levels'),
    'aliased_lists.yaml': (lambda: doubling(30, 'x'), 'with aliases expanded'),
    'aliased_maps.yaml': (lambda: doubling(30, 'x', '{}'), 'with aliases expanded'),
    'aliased_text.yaml': (lambda: doubling(14, 'x' * 900_000), 'over the limit of 16 MiB'),
    'long_key.yaml': (
        lambda: doubling(13, 'x', '{}') + f'\n? {"k" * 900_000}\n: *l12',
        'over the limit of 16 MiB',
    ),
    'values.yaml': (lambda: 'a: [' + '1,' * 500_000 + ']', 'over the limit of 200,000 values'),
    'frames.yaml': (lambda: entries('frames', 10_001, FRAME), 'over the limit of 10,000 frames'),
    'streams.yaml': (lambda: entries('streams', 1_001, STREAM), 'over the limit of 1,000 streams'),
    'names.yaml': (lambda: entries('conventions', 257, 'rpy'), 'over the limit of 256 names'),
    'large.urdf': (lambda: ' ' * (16 * 2**20 + 1), 'over the limit of 16 MiB'),
    'deep.urdf': (lambda: '<robot>' + '<a>' * 5_000_000, 'the limit of 100 levels'),
    'entities.urdf': (entities, 'XML entities are refused'),
    'frames.urdf': (lambda: urdf(range(500_000)), 'over the limit of 10,000 frames'),
    'loop.urdf': (lambda: ring(10_000), 'closes a loop'),
}


@pytest.fixture(scope='module')
def outcomes(tmp_path_factory):
    if sys.platform != 'linux':
        pytest.skip('the memory cap is set the Linux way')
    folder = tmp_path_factory.mktemp('limits')
    for name, (make, _) in CASES.items():
        (folder / name).write_text(make())
    command = [sys.executable, '-c', READER, *(str(folder / name) for name in CASES)]
    result = subprocess.run(command, capture_output=True, text=True, timeout=100)
    assert result.returncode == 0, result.stderr
    return dict(zip(CASES, result.stdout.splitlines(), strict=True))


@pytest.mark.parametrize('name', CASES)
def test_a_file_past_a_limit_is_refused_by_that_limit(outcomes, name):
    print(name, outcomes[name])  # With pytest's -s, this shows the CPU time of each refusal.
    assert CASES[name][1] in outcomes[name]
    assert len(outcomes[name]) < 1000

"""Each recipe of docs/recipes.md gives the numbers that were worked out for it."""

import re
from pathlib import Path

import pytest
from numpy.testing import assert_allclose

from support.offline import Offline
from support.wire import rotation

ROOT = Path(__file__).parents[2]
PAGE = (ROOT / 'docs/recipes.md').read_text(encoding='utf-8')
RECIPES = dict(re.findall(r'^## ([^\n]*)\n[^`]*```yaml\n(.*?)```', PAGE, re.M | re.S))
R = rotation(10, -20, 60)
X, Y, Z, W = R.as_quat()
# A word of the heading: the messages sent, and the last one published.
EXAMPLES = {
    'accelerometer': ([{'acceleration': (1, 2, -9)}], {'acceleration': (-1, -2, 9)}),
    'compass': ([{'value': 30.0}], {'rpy': (0, 0, 60)}),
    'millimetres': (
        [{'values': (100, -200, 300, 60, -20, 10)}],
        {'position': (0.1, -0.2, 0.3), 'rpy': (10, -20, 60)},
    ),
    # carla_ros_bridge negates y, pitch and yaw.
    'CARLA': (
        [{'values': (1, 2, 3, 10, 20, 30)}],
        {'position': (1, -2, 3), 'rpy': (10, -20, -30)},
    ),
    'force-torque': (
        [{'force': (10, 4, -5), 'torque': (0.1, 0.2, 0.3)}],
        {'force': (4, -10, -5), 'torque': (0.2 - 1.5, -0.1 - 0.6, 0.3)},
    ),
    'lidar': (
        [{'position': (1.7, -1.3, 0), 'rpy': (0, 0, -90)}],
        {'position': (2, 1, 0), 'rpy': (0, 0, 90), 'frame': 'odom', 'child': 'base_link'},
    ),
    'marker': (
        [{'frame': 'camera', 'position': R.inv().apply((-1, -2, -3)), 'rotation': R.inv()}],
        {'position': (1, 2, 3), 'rpy': (10, -20, 60), 'frame': 'marker'},
    ),
    # It starts facing north, and then stands 1 m ahead, 2 m to the left and 3 m higher.
    'capture': (
        [
            {'position': (5, 0, 0), 'rpy': (0, 90, 0)},
            {'position': (3, 3, -1), 'rotation': rotation(0, 90, 0) * type(R)((X, Z, -Y, W))},
        ],
        {'position': (1, 2, 3), 'rpy': (10, -20, 60)},
    ),
}


@pytest.mark.parametrize('heading', RECIPES)
def test_a_recipe_solves_its_problem(heading):
    ((sent, expected),) = [example for word, example in EXAMPLES.items() if word in heading]
    node = Offline(RECIPES[heading])
    (stream,) = node.engine.settings.streams.values()
    for fields in sent:
        node.send(stream.input.topic, **fields)
        node.advance(1.0)
    (output,) = stream.outputs.values()
    published = node.take(output.topic)[-1]
    for name, value in expected.items():
        if isinstance(value, str):
            assert getattr(published, name) == value
        else:
            assert_allclose(getattr(published, name), value, atol=1e-12)
    assert not node.warnings


def test_the_page_lists_every_recipe_and_every_ready_made_file():
    assert len(RECIPES) == len(EXAMPLES) == PAGE.count('```yaml')
    files = {path.name for path in ROOT.glob('config/drivers/*.yaml')}
    assert set(re.findall(r'`(\w+\.yaml)`', PAGE)) == files

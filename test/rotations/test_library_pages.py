"""The examples, values and names in the pages about the library are true."""

import doctest
import re
from operator import attrgetter
from pathlib import Path

import numpy as np
import pytest
from exact_rotations import distance, exact_matrix

import rotation_node

ROOT = Path(__file__).parents[2]


def page(name):
    return (ROOT / 'docs' / name).read_text(encoding='utf-8')


@pytest.mark.parametrize('name', ['conventions.md', 'python.md', 'frames.md'])
def test_the_sessions_on_a_page_give_what_they_show(name):
    text = page(name).replace('```', '')  # The empty line that is left ends an example's output.
    session = doctest.DocTestParser().get_doctest(text, {}, name, name, 0)
    with np.printoptions():
        failed, tried = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE).run(
            session
        )
    assert tried and not failed


@pytest.mark.parametrize('module', ['convention', 'conversion', 'rotation', 'quaternion'])
def test_the_examples_in_docstrings(module):
    failed, tried = doctest.testmod(getattr(rotation_node.rotations, module))
    assert tried and not failed


def test_one_rotation_in_several_conventions():
    rows = re.findall(r'^\| `([^`]+)` \| ([-\d., ]+) \|$', page('conventions.md'), re.MULTILINE)
    truth = exact_matrix([10, 20, 30], 'x-y-z space_fixed deg')
    assert len(rows) > 5
    for convention, cell in rows:
        values = [float(number) for number in cell.split(',')]
        assert (
            distance(truth, exact_matrix(values, convention.replace('rpy', 'x-y-z space_fixed')))
            < 2e-4
        )
        ours = rotation_node.convert([10, 20, 30], 'rpy deg', convention)
        assert ours.round(4).tolist() == values


def test_the_python_page_has_every_public_name():
    text = page('python.md')
    assert [name for name in rotation_node.__all__ if name not in text] == []


def test_the_map_of_the_standard_names_real_functions_and_tests():
    text = page('iso-18026.md')
    tests = ''.join(p.read_text(encoding='utf-8') for p in ROOT.glob('test/*/test_*.py'))
    named = re.findall(r'`(test_\w+)`', text)
    assert named
    assert [name for name in named if f'def {name}(' not in tests] == []
    for name in re.findall(r'`((?:Rotation|Transform|FrameGraph|quaternion)\.\w+)`', text):
        assert callable(attrgetter(name)(rotation_node))

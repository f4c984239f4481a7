"""The long, repeatable fuzzing run over settings, URDF and convention strings."""

import pytest

from support.text_fuzzing import PARSERS, fuzz

INPUTS = 50_000


@pytest.mark.soak
@pytest.mark.timeout(900)
@pytest.mark.parametrize('parser', PARSERS)
def test_fuzzing(parser, tmp_path):
    assert fuzz(parser, range(1_000, 1_000 + INPUTS), tmp_path / 'input') > INPUTS // 50

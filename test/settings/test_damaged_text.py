"""Damaged text is read soundly or refused in one line. test/soak has the long run."""

import pytest

from support.text_fuzzing import PARSERS, fuzz


@pytest.mark.parametrize('parser', PARSERS)
def test_damaged_text_is_read_soundly_or_refused(parser, tmp_path):
    assert 20 < fuzz(parser, range(600), tmp_path / 'input') < 580

"""Damaged text is read soundly or refused in one line. test/soak has the long run."""

import io

import pytest

from rotation_node.tool.main import main
from support.text_fuzzing import PARSERS, fuzz


@pytest.mark.parametrize('parser', PARSERS)
def test_damaged_text_is_read_soundly_or_refused(parser, tmp_path):
    assert 20 < fuzz(parser, range(600), tmp_path / 'input') < 580


def test_check_prints_a_name_that_the_terminal_cannot_encode(tmp_path, monkeypatch):
    path = tmp_path / 'my.yaml'
    path.write_text('frames: {Träger: {parent: base}}', encoding='utf-8')
    terminal = io.TextIOWrapper(io.BytesIO(), encoding='ascii')
    monkeypatch.setattr('sys.stdout', terminal)
    assert main(['check', str(path)]) == 0
    assert rb'Tr\xe4ger' in terminal.buffer.getvalue()

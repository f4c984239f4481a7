"""A longer run of damaged messages than the quick tests can afford."""

import pytest

from support.message_fuzzing import fuzz
from support.wire import SINGLE_TYPES

pytestmark = pytest.mark.soak


@pytest.mark.parametrize('seed', range(1, 5))
@pytest.mark.parametrize('kind', SINGLE_TYPES)
def test_damaged_bytes_give_a_named_cause_or_finite_numbers(kind, seed):
    health = fuzz(kind, seed, rounds=2000).health()
    assert health.published and health.dropped

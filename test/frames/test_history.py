"""Samples over time: their bounds, their order, and time that starts again."""

import pytest

from rotation_node.frames.history import HISTORY_NS, MAX_SAMPLES, History
from support.robots import SECOND

MILLISECOND = SECOND // 1000


def filled(stamps):
    history = History()
    assert all(history.add(stamp_ns, stamp_ns) for stamp_ns in stamps)
    return history


def test_ten_seconds_are_always_held_and_little_more():
    history = filled(range(0, 11 * SECOND, 7 * MILLISECOND))
    for stamp_ns in range(11 * SECOND, 60 * SECOND, 7 * MILLISECOND):
        history.add(stamp_ns, stamp_ns)
        assert HISTORY_NS <= stamp_ns - history.stamps[0] < HISTORY_NS + SECOND


def test_the_count_is_bounded_however_dense_the_stamps():
    history = History()
    for stamp_ns in range(3 * MAX_SAMPLES):
        history.add(stamp_ns, stamp_ns)
        assert len(history.stamps) <= MAX_SAMPLES
    assert history.values == history.stamps
    assert len(history.stamps) > 0.99 * MAX_SAMPLES


def test_a_late_sample_is_put_in_its_place_and_a_repeated_stamp_overwrites():
    history = filled([10, 30, 20, 40])
    for _ in range(10):
        assert history.add(40, 'new')
    assert history.values == [10, 20, 30, 'new']
    assert history.bracket(25) == (20, 30, 0.5)


def test_two_publishers_one_a_little_behind_are_no_restart():
    stamps = range(SECOND, 3 * SECOND, 10 * MILLISECOND)
    history = filled(s - lag for s in stamps for lag in (0, 45 * MILLISECOND))
    assert len(history.stamps) == 400
    assert history.stamps == sorted(history.stamps)


@pytest.mark.parametrize('length_ns', [SECOND // 2, 3 * SECOND, 8 * SECOND, 100 * SECOND])
@pytest.mark.parametrize('skipped', [0, 3])
def test_a_looping_bag_of_any_length_shows_within_five_samples(length_ns, skipped):
    stamps = range(5 * SECOND, 5 * SECOND + length_ns, 10 * MILLISECOND)
    history = filled(stamps)
    assert not all(history.add(stamp_ns, 0) for stamp_ns in stamps[skipped : skipped + 5])

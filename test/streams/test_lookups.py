"""Requests that wait for their links."""

import pytest

from rotation_node.streams.lookups import MAX_PENDING
from support.offline import Offline
from support.wire import SECOND, link


@pytest.fixture
def node():
    return Offline('tf: {listen: true}')


def ask(node, timeout_s, stamp_ns=0):
    answers = []
    node.engine.lookups.ask('/b', 'a', stamp_ns, timeout_s, answers.append)
    return answers


def test_a_request_is_answered_when_its_link_comes(node):
    answers = ask(node, 5.0, 2 * SECOND)
    for seconds in (1, 3):
        assert not answers
        node.send('/tf', transforms=[link('a', 'b', seconds * SECOND, position=(seconds, 0, 0))])
    (found,) = answers
    assert (found.frames, found.stamp_ns) == (['b', 'a'], 2 * SECOND)
    assert found.X_reference_object.translation.tolist() == [2, 0, 0]


def test_a_request_gives_up_once_with_the_reason(node):
    answers = ask(node, 2.5)
    node.advance(2.4)
    assert not answers
    node.advance(5)
    (error,) = answers
    assert "unknown frame 'b'" in str(error)


def test_waiting_requests_and_their_timeouts_are_bounded(node):
    assert not any(ask(node, 1.0) for _ in range(MAX_PENDING))
    assert '256 requests wait already' in str(ask(node, 1.0))
    node.advance(1)
    assert not ask(node, 1.0)
    for timeout_s in (-1.0, 601.0):
        assert 'from 0 to 600 s' in str(ask(node, timeout_s))

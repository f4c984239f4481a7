"""Topics that cannot work together."""

import pytest

from rotation_node.settings.errors import SettingsError
from support.offline import Offline


def streams(*ends):
    rows = (
        f'  s{index}: {{input: {{topic: {source}}}, outputs: {{o: {{topic: {output}}}}}}}\n'
        for index, (source, output) in enumerate(ends)
    )
    return f'streams:\n{"".join(rows)}'


@pytest.mark.parametrize(
    ('ends', 'remap'),
    [
        ([('a', 'a')], {}),
        ([('a', '/a')], {}),
        ([('a', 'b')], {'b': 'a'}),
        ([('a', 'b'), ('b', 'c'), ('c', 'a')], {}),
    ],
)
def test_an_output_that_would_feed_its_own_input_is_refused(ends, remap):
    with pytest.raises(SettingsError, match=r'outputs\.o\.topic.*would feed its own input'):
        Offline(streams(*ends), remap)


def test_one_stream_may_feed_another():
    node = Offline(streams(('in', 'middle'), ('middle', 'out')))
    assert node.through(rate=(1, 2, 3)).rate.tolist() == [1, 2, 3]


def test_a_topic_has_one_type():
    with pytest.raises(SettingsError, match=r'a topic has one type.*Quaternion'):
        Offline(streams(('a', 'c'), ('b', 'c, type: Quaternion')))

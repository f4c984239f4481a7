"""Long runs at a load that the node can carry, and at one that it cannot. `-s` shows figures."""

import bisect
import time
from statistics import median

import pytest

pytest.importorskip('rclpy', reason='these tests need ROS 2')

from rotation_node_msgs.srv import Tare

from soak import traffic
from soak.traffic import Feed, is_rising, memory_mib, printed_numbers, settings, stream

pytestmark = [pytest.mark.soak, pytest.mark.timeout(1800)]
FLAT_MIB = 2.0
IN_FLIGHT = 200
"""Much more overflows the shared-memory queue of Fast DDS, which resends only after seconds."""


@pytest.mark.parametrize(('stock', 'total'), [('0', 1_000_000), ('1', 300_000)])
def test_nothing_is_lost_over_ten_streams_and_memory_is_flat(rig, stock, total):
    streams = {f'imu{index}': stream(f'imu{index}') for index in range(10)}
    node = rig.start(settings(**streams), ROTATION_NODE_STOCK_EXECUTOR=stock)
    feeds = [Feed(rig, name) for name in streams]
    start_s, sizes = time.monotonic(), []
    for _ in range(total // IN_FLIGHT):
        for feed in feeds:
            feed.send(IN_FLIGHT // len(feeds))
        # Waiting for the answers keeps the load within what any machine can carry.
        for feed in feeds:
            feed.wait_for_last()
        sizes.append(memory_mib(node))
    for feed in feeds:
        assert feed.read() == list(range(1, total // 10 + 1))
    # The queues of DDS take their full size only once they have been filled.
    warm = sizes[2 * len(feeds) * traffic.DEEP // IN_FLIGHT]
    print(f'{total:,} in {time.monotonic() - start_s:.0f} s; {warm:.1f} to {sizes[-1]:.1f} MiB')
    assert sizes[-1] - warm < FLAT_MIB
    assert rig.status('stream imu9')[1]['dropped'] == '0'


@pytest.mark.parametrize('reliability', ['best_effort', 'reliable'])
@pytest.mark.parametrize('stock', ['0', '1'])
def test_overload(rig, stock, reliability):
    """For half a minute, with a calm stream beside it, and one that wakes halfway."""
    streams = {name: stream(name) for name in ('calm', 'late')}
    streams['flood'] = stream('flood', reliability, depth=100, copies=100)
    node = rig.start(settings(**streams), ROTATION_NODE_STOCK_EXECUTOR=stock)
    calm, late, flood = Feed(rig, 'calm'), Feed(rig, 'late'), traffic.tap(rig, 'flood')
    sensor = rig.spawn(traffic.command('sensor', 'flood', 10_000, 1))
    rig.wait(flood.read)
    sizes, behind, answers_s, calm_s = [], [], [], []
    for step in range(150):
        start_s = time.monotonic()
        calm.check(5)
        if step >= 75:
            late.check(1)
        calm_s.append(time.monotonic() - start_s)
        start_s = time.monotonic()
        # This service needs the engine, and so must get in between the messages.
        assert rig.call(Tare, '/rotation_node/tare', stream='calm', mode='clear').success
        answers_s.append(time.monotonic() - start_s)
        rig.spin(0.2)
        # In turns of the sensor, of 100 messages each: a slow machine slows both.
        turns = printed_numbers(sensor)
        behind.append(len(turns) - bisect.bisect(turns, flood.read()[-1]))
        sizes.append(memory_mib(node))
    numbers = flood.read()
    print(
        f'{len(numbers):,} of {numbers[-1]:,} passed; {sizes[30]:.1f} to {sizes[-1]:.1f} MiB; '
        f'behind by {median(behind)} turns, at most {max(behind)}; '
        f'service {median(answers_s):.3f} s, at most {max(answers_s[1:]):.3f}; '
        f'other streams {median(calm_s):.3f} s, at most {max(calm_s):.3f}'
    )
    assert len(numbers) < 0.8 * numbers[-1], 'this was no overload'
    assert is_rising(numbers)
    assert median(behind[-30:]) < 50
    assert sizes[-1] - sizes[30] < FLAT_MIB
    status, _ = rig.status('stream flood')
    assert 'overloaded' in status.message
    assert 1 <= node.log.count('overloaded') <= 10
    assert node.stop() == 0


def test_overload_by_two_publishers_is_reported_without_a_count(rig):
    rig.start(settings(flood=stream('flood', 'best_effort', depth=100, copies=100)))
    for first in (1, 1_000_000):
        rig.spawn(traffic.command('sensor', 'flood', 5_000, first))
    status, _ = rig.status('stream flood', lambda _, values: 'overloaded' in values)
    assert 'its queue of 100 does not empty' in status.message

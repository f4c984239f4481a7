"""The installed node over DDS: beside the baselines, and beside larger versions of itself."""

import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import partial
from statistics import median, quantiles

import numpy as np
from rclpy.serialization import deserialize_message, serialize_message

from benchmarks.contenders import Contender, open_arena
from benchmarks.lookups import arm_urdf
from benchmarks.rows import Figures, Row, compare
from benchmarks.workloads import ARM, IMU, STAMP_END, arm_settings, imu_settings, messages

RATE_HZ = 500
BURST = 200
NODE, USUAL, RELAY = 'rotation_node', 'usual node', 'relay'
_CPU = 'CPU us a message'

Turn = Callable[[Contender], dict[str, float]]


def imu(rounds: int) -> Iterator[Row]:
    with open_arena() as arena:
        contenders = {
            NODE: arena.node(imu_settings([IMU]), [IMU]),
            USUAL: arena.baseline('usual_node', IMU),
            RELAY: arena.baseline('relay', IMU, 'imu'),
        }
        _check_same_work(contenders[NODE], contenders[USUAL])
        paced = take_turns(contenders, at_rate, rounds)
        bursts = take_turns(contenders, in_bursts, rounds)
    for work, figures, share in (
        ('Imu at 500 Hz', paced, 1 / 3),
        ('Imu in bursts', bursts, 1 / 6),
    ):
        yield compare(work, _CPU, figures['cpu'], NODE, USUAL, share)
        yield compare(work, _CPU, figures['cpu'], NODE, RELAY, 1.3)
    for statistic, target in (('median', 1.2), ('p99', None)):
        yield compare(f'Round trip, {statistic}', 'us', paced[statistic], NODE, USUAL)
        yield compare(f'Round trip, {statistic}', 'us', paced[statistic], NODE, RELAY, target)
    yield compare('Memory', 'MiB', bursts['memory'], NODE, RELAY, 1.25)


def arm(rounds: int) -> Iterator[Row]:
    with open_arena() as arena:
        urdf = arena.folder / 'ur5e.urdf'
        urdf.write_text(arm_urdf(6))
        contenders = {
            NODE: arena.node(arm_settings(str(urdf)), [ARM]),
            RELAY: arena.baseline('relay', ARM, 'arm'),
        }
        for work, turn in (('at 500 Hz', at_rate), ('in bursts', in_bursts)):
            cpu = take_turns(contenders, turn, rounds)['cpu']
            yield compare(f'UR5e tool pose {work}', _CPU, cpu, NODE, RELAY, 1.6)


def streams(rounds: int) -> Iterator[Row]:
    workloads = [IMU.under(f's{index}') for index in range(100)]

    with open_arena() as arena:
        contenders = {
            '1 of 100': arena.node(imu_settings(workloads), workloads[:1]),
            'alone': arena.node(imu_settings(workloads[:1]), workloads[:1]),
        }
        time.sleep(6.0)  # The node explains each silent input once, after 5 s.
        cpu = take_turns(contenders, at_rate, rounds)['cpu']
        yield Row('One busy stream among idle ones', _CPU, cpu, 1.1)
    with open_arena() as arena:
        contenders = {
            f'{size} streams': arena.node(imu_settings(workloads[:size]), workloads[:size])
            for size in (100, 10)
        }
        cpu = take_turns(contenders, all_inputs, rounds)['cpu']
        yield Row('Streams at 20 Hz each', 'CPU ms a second', cpu, 11)


def memory(total: int = 1_000_000) -> Iterator[Row]:
    with open_arena() as arena:
        node = arena.node(imu_settings([IMU]), [IMU])
        warm = in_bursts(node, total // 100)['memory']
        figures = {f'after {total:,}': [in_bursts(node, total)['memory']], 'before': [warm]}
    yield Row('Memory over many messages', 'MiB', figures, 1.01)


def take_turns(contenders: dict[str, Contender], turn: Turn, rounds: int) -> dict[str, Figures]:
    """Return `{quantity: {contender: [...]}}`. The first round only warms up."""
    figures: dict[str, dict[str, list[float]]] = defaultdict(partial(defaultdict, list))
    for index in range(1 + rounds):
        for name, contender in contenders.items():
            measured = turn(contender)
            for quantity in measured if index else ():
                figures[quantity][name].append(measured[quantity])
    return dict(figures)


def at_rate(contender: Contender) -> dict[str, float]:
    """Send for a second. A round trip ends with the last output."""
    (line,), trips_us = contender.lines, []
    start_cpu_s, due_s = contender.cpu_s(), time.perf_counter()
    for _ in range(RATE_HZ):
        sent_s = time.perf_counter()
        line.send()
        line.receive()
        now_s = time.perf_counter()
        trips_us.append((now_s - sent_s) * 1e6)
        due_s = max(due_s + 1 / RATE_HZ, now_s)
        time.sleep(due_s - now_s)
    return {
        'cpu': (contender.cpu_s() - start_cpu_s) / RATE_HZ * 1e6,
        'median': median(trips_us),
        'p99': quantiles(trips_us, n=100)[-1],
    }


def all_inputs(contender: Contender, rate_hz: int = 20) -> dict[str, float]:
    """Send to every input for a second, evenly spread, without waiting for the answers."""
    lines = contender.lines
    start_cpu_s, start_s = contender.cpu_s(), time.perf_counter()
    for index, line in enumerate(lines * rate_hz):
        time.sleep(max(start_s + index / (rate_hz * len(lines)) - time.perf_counter(), 0.0))
        line.send()
    for line in lines:
        line.receive(rate_hz)
    return {'cpu': (contender.cpu_s() - start_cpu_s) * 1e3}


def in_bursts(contender: Contender, total: int = 10 * BURST) -> dict[str, float]:
    (line,), bursts = contender.lines, max(total // BURST, 1)
    start_cpu_s = contender.cpu_s()
    for _ in range(bursts):
        for _ in range(BURST):
            line.send()
        line.receive(BURST)
    cpu_us = (contender.cpu_s() - start_cpu_s) / (bursts * BURST) * 1e6
    return {'cpu': cpu_us, 'memory': contender.memory_mib()}


def _check_same_work(*contenders: Contender) -> None:
    body = serialize_message(messages(IMU.kind, 1)[0])[STAMP_END:]
    results = []
    for contender in contenders:
        (line,) = contender.lines
        line.send(body)
        imu, rpy = map(deserialize_message, line.receive(), IMU.outputs.values())
        vectors = (imu.orientation, imu.angular_velocity, imu.linear_acceleration, rpy.vector)
        numbers = [getattr(vector, axis) for vector in vectors for axis in 'xyz']
        results.append([*numbers, *imu.orientation_covariance, *imu.angular_velocity_covariance])
    np.testing.assert_allclose(*results, atol=1e-9)

"""Measure the speed and the peak memory of `rotation_tool bag` and `table`, at two sizes.

Run `python -m benchmarks.converters` to print them. It needs Linux, for the peak memory.
"""

from __future__ import annotations

import argparse
import resource
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_typestore

_IMU = 'sensor_msgs/msg/Imu'
_SETTINGS = """
frames:
  imu_link: {parent: base_link, rotation: [90, 0, -90], convention: rpy deg}
streams:
  imu:
    input: {topic: imu/data}
    target: {frame: base_link}
    outputs:
      imu: {topic: imu/data_base}
      rpy: {topic: imu/rpy, type: Vector3Stamped, convention: rpy deg}
"""
# The child reports its own peak: the one in its rusage may be this process's, from before exec.
_CHILD = """
import pathlib, sys
from rotation_node.tool.main import main
code = main(sys.argv[1:])
print(pathlib.Path('/proc/self/status').read_text().split('VmHWM:')[1].split()[0])
sys.exit(code)
"""


class Run(NamedTuple):
    items: int
    """Messages or rows in the input."""
    seconds: float
    """CPU time of the whole command, start-up included."""
    peak_mib: float


def measure(items: int = 20_000, source: Path | None = None) -> dict[str, tuple[Run, Run]]:
    """Return each case's run on `items` messages or rows, and its run on ten times as many.

    `source` is the folder of another checkout to measure in place of this one.
    """
    cases: dict[str, Callable[[Path, int], list[str]]] = {
        'bag, mcap': partial(_prepare_bag, 'mcap'),
        'bag, sqlite3': partial(_prepare_bag, 'sqlite3'),
        'bag, ROS 1': partial(_prepare_bag, 'ros1'),
        'table': _prepare_table,
    }
    return {
        case: (_run(make, items, source), _run(make, 10 * items, source))
        for case, make in cases.items()
    }


def _run(prepare: Callable[[Path, int], list[str]], items: int, source: Path | None) -> Run:
    root = (source or Path(__file__).parents[1]).resolve()
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, '-c', _CHILD, *prepare(Path(folder), items)]
        before = _children_cpu_s()
        result = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True, cwd=root)
        seconds = _children_cpu_s() - before
    if f'{items} published' not in result.stdout and f'{items} of {items}' not in result.stdout:
        raise RuntimeError(f'not everything was converted:\n{result.stdout}')
    return Run(items, seconds, int(result.stdout.split()[-1]) / 1024)


def _children_cpu_s() -> float:
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])


def _quaternions(count: int) -> Any:
    values = np.random.default_rng(0).normal(size=(count, 4))
    return values / np.linalg.norm(values, axis=1, keepdims=True)


def _prepare_table(folder: Path, count: int) -> list[str]:
    table = np.column_stack([np.arange(count) / 100, _quaternions(count)])
    np.savetxt(folder / 'in.csv', table, '%.7f', ',', header='time,w,x,y,z', comments='')
    conversion = ['--columns', 'w,x,y,z', '--from', 'quaternion wxyz', '--to', 'rpy deg']
    return ['table', str(folder / 'in.csv'), str(folder / 'out.csv'), *conversion]


def _prepare_bag(storage: str, folder: Path, count: int) -> list[str]:
    is_ros1 = storage == 'ros1'
    store = get_typestore(Stores.ROS1_NOETIC if is_ros1 else Stores.LATEST)
    serialize = store.serialize_ros1 if is_ros1 else store.serialize_cdr
    source = folder / ('in.bag' if is_ros1 else 'in')
    writer: Any = (
        rosbag1.Writer(source)
        if is_ros1
        else rosbag2.Writer(
            source, version=9, storage_plugin=rosbag2.StoragePlugin[storage.upper()]
        )
    )
    with writer:
        connection = writer.add_connection('/imu/data', _IMU, typestore=store)
        for time_ns, message in _imu_messages(store.types, count, is_ros1):
            writer.write(connection, time_ns, serialize(message, _IMU))
    (folder / 'settings.yaml').write_text(_SETTINGS)
    return ['bag', str(source), str(folder / 'out'), '--config', str(folder / 'settings.yaml')]


def _imu_messages(types: Any, count: int, is_ros1: bool) -> Iterator[tuple[int, Any]]:
    vector = types['geometry_msgs/msg/Vector3']
    covariance = np.diag([0.01, 0.02, 0.03]).ravel()
    for index, values in enumerate(_quaternions(count).tolist()):
        time_ns = 10**18 + index * 10**7
        stamp = types['builtin_interfaces/msg/Time'](*divmod(time_ns, 10**9))
        header = types['std_msgs/msg/Header'](*[index] * is_ros1, stamp, 'imu_link')
        orientation = types['geometry_msgs/msg/Quaternion'](*values)
        rate, force = vector(0.1, 0.2, 0.3), vector(1.0, 2.0, 9.5)
        fields = header, orientation, covariance, rate, covariance, force, covariance
        yield time_ns, types[_IMU](*fields)


def main() -> None:
    parser = argparse.ArgumentParser(description='Measure the bag and table converters.')
    parser.add_argument('--items', type=int, default=20_000, help='messages or rows, small run')
    parser.add_argument('--against', type=Path, metavar='FOLDER', help='another checkout')
    args = parser.parse_args()
    ours = measure(args.items)
    print(f'{"case":<14}{"input":>10}{"per second":>12}{"peak, MiB":>11}  memory at ten times')
    for case, (small, large) in ours.items():
        for run, ratio in ((small, ''), (large, f'  {large.peak_mib / small.peak_mib:.2f}')):
            rate = run.items / run.seconds
            print(f'{case:<14}{run.items:>10,}{rate:>12,.0f}{run.peak_mib:>11.1f}{ratio}')
    if args.against:
        for case, (_, theirs) in measure(args.items, args.against).items():
            ratio_to_theirs = ours[case][1].seconds / theirs.seconds
            print(f'{case}: {ratio_to_theirs:.2f} times the CPU time of {args.against}')


if __name__ == '__main__':
    main()

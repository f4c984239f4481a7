"""Time `convert` against SciPy, for one rotation and for a batch.

Run `python -m benchmarks.conversions` to print the ratios.
"""

from __future__ import annotations

import argparse
from collections.abc import Callable
from functools import partial
from itertools import permutations
from statistics import median
from timeit import timeit
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation as SciPyRotation

from rotation_node import convert

# Our convention, and how SciPy reads and writes the same numbers.
_FORMS: dict[str, tuple[str, Callable[[Any], Any], Callable[[Any], Any]]] = {
    'quaternion': ('quaternion', SciPyRotation.from_quat, SciPyRotation.as_quat),
    'euler': ('z-y-x', partial(SciPyRotation.from_euler, 'ZYX'), lambda r: r.as_euler('ZYX')),
    'dcm': ('dcm', SciPyRotation.from_matrix, SciPyRotation.as_matrix),
}

Timings = dict[str, list[float]]


def measure(rows: int = 1_000_000, calls: int = 2_000, rounds: int = 5) -> dict[str, Timings]:
    """Return seconds per call, as `{case: {'rotation_node': [...], 'scipy': [...]}}`.

    Cases are named like 'batch euler to dcm' and 'single euler to dcm'. The two libraries take
    turns, so the timings at one index were made under the same load.
    """
    batch = SciPyRotation.from_quat(np.random.default_rng(0).normal(size=(rows, 4)))
    cases = {}
    for size, rotations, number in (('batch', batch, 1), ('single', batch[0], calls)):
        for source, target in permutations(_FORMS, 2):
            timings = _time_pair(rotations, source, target, number, rounds)
            cases[f'{size} {source} to {target}'] = timings
    return cases


def _time_pair(rotations: Any, source: str, target: str, number: int, rounds: int) -> Timings:
    from_convention, read, make = _FORMS[source]
    to_convention, _, write = _FORMS[target]
    theirs = np.ascontiguousarray(make(rotations))
    ours = theirs.reshape(*theirs.shape[:-2], 9) if source == 'dcm' else theirs
    contenders = {
        'rotation_node': lambda: convert(ours, from_convention, to_convention),
        'scipy': lambda: write(read(theirs)),
    }
    timings: Timings = {name: [] for name in contenders}
    for _ in range(rounds):
        for name, run in contenders.items():
            timings[name].append(timeit(run, number=number) / number)
    return timings


def main() -> None:
    parser = argparse.ArgumentParser(description='Time convert against SciPy.')
    parser.add_argument('--rows', type=int, default=1_000_000, help='rotations in a batch')
    parser.add_argument('--rounds', type=int, default=5, help='timings of each case')
    arguments = parser.parse_args()
    print(f'{"case":<28}{"ours, us":>12}{"SciPy, us":>12}  times as fast: median (range)')
    for case, timings in measure(arguments.rows, rounds=arguments.rounds).items():
        ours, theirs = timings['rotation_node'], timings['scipy']
        ratios = [b / a for a, b in zip(ours, theirs, strict=True)]
        print(
            f'{case:<28}{median(ours) * 1e6:>12,.1f}{median(theirs) * 1e6:>12,.1f}  '
            f'{median(ratios):.2f} ({min(ratios):.2f} to {max(ratios):.2f})'
        )


if __name__ == '__main__':
    main()

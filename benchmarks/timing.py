"""Times contenders in turns, by the process's CPU time, which other programs disturb least."""

from collections.abc import Callable, Mapping
from statistics import median
from time import process_time
from timeit import timeit

Timings = dict[str, list[float]]
"""Seconds per call for each contender. The timings at one index were made under the same load."""


def take_turns(contenders: Mapping[str, Callable[[], object]], calls: int, rounds: int) -> Timings:
    timings: Timings = {name: [] for name in contenders}
    for run in contenders.values():
        run()  # Imports and caches are paid for once.
    for _ in range(rounds):
        for name, run in contenders.items():
            timings[name].append(timeit(run, timer=process_time, number=calls) / calls)
    return timings


def print_ratios(cases: Mapping[str, Timings]) -> None:
    """Print each case's two medians, and the second over the first, round by round."""
    heading = ''
    for case, timings in cases.items():
        (first, firsts), (second, seconds) = timings.items()
        columns = f'{"":<32}{first + ", us":>18}{second + ", us":>18}  ratio: median (range)'
        if columns != heading:
            heading = columns
            print(heading)
        ratios = [b / a for a, b in zip(firsts, seconds, strict=True)]
        print(
            f'{case:<32}{median(firsts) * 1e6:>18,.1f}{median(seconds) * 1e6:>18,.1f}  '
            f'{median(ratios):.2f} ({min(ratios):.2f} to {max(ratios):.2f})'
        )

"""Reads a device log into a table."""

from array import array
from collections.abc import Sequence
from math import nan
from pathlib import Path

import numpy as np

from rotation_node.analysis.clocks import find_clock, omissions, stamp_faults, usable_rows
from rotation_node.analysis.hints import names_clock
from rotation_node.analysis.tables import (
    MAX_COLUMNS,
    MAX_ROWS,
    Clock,
    Table,
    huge_as_missing,
)
from rotation_node.recordings.errors import DataError, UsageError
from rotation_node.recordings.logs import Log, open_log
from rotation_node.rotations.arrays import Floats
from rotation_node.rotations.spelling import did_you_mean


def read_log(path: Path, sample_rate: float | None = None) -> Table:
    with open_log(path) as log:
        if log.width > MAX_COLUMNS:
            raise DataError(f'{path} has {log.width:,} columns; the limit is {MAX_COLUMNS}')
        names = log.header or [''] * log.width
        values, faults = _numbers(log)
    labels = [
        name if name and names.count(name) == 1 else str(number)
        for number, name in enumerate(names, 1)
    ]
    if len(values) < 2 or np.isfinite(values).any(axis=0).sum() < 3:
        raise DataError(f'{path} needs two or more rows, of three or more numbers')
    table = table_of(str(path), labels, values, sample_rate)
    table.faults += faults
    return table


def table_of(
    name: str, labels: Sequence[str], values: Floats, sample_rate: float | None = None
) -> Table:
    """Make a table of numbers whose meanings are all unknown."""
    values = huge_as_missing(values)
    stamps, clock, clock_columns = find_clock(values, labels)
    rows, time = usable_rows(stamps)
    if len(rows) < 2:
        (rows, time), clock = usable_rows(np.arange(len(values), dtype=float)), Clock('rows')
    if sample_rate:
        steps = np.diff(time)
        step = steps[steps < 3 * np.median(steps)].mean()
        time, clock = time / (step * sample_rate), Clock('seconds', clock.label)
    has_numbers = np.isfinite(values).any(axis=0)
    open_columns = tuple(i for i in np.flatnonzero(has_numbers).tolist() if i not in clock_columns)
    if clock.kind == 'rows' and np.isfinite(values[:, 0]).any() and names_clock(labels[0]):
        stamps = values[:, 0]  # A clock too broken to use.
    faults = stamp_faults(stamps) + omissions(len(rows), len(values))
    return Table(name, tuple(labels), values[rows], time, clock, open_columns, faults=faults)


def _numbers(log: Log) -> tuple[Floats, list[str]]:
    numbers = array('d')
    faults = []
    first_refusals: dict[int, str] = {}
    for count, (line, cells) in enumerate(log.rows()):
        if count == MAX_ROWS:
            faults.append(f'only the first {MAX_ROWS:,} rows were read, which is the limit')
            break
        for index in range(log.width):
            cell = cells[index] if index < len(cells) else ''
            try:
                numbers.append(log.number(cell) if cell else nan)
            except ValueError as error:
                numbers.append(nan)
                if index not in first_refusals:
                    first_refusals[index] = f'line {line}: {cell[:40]!r} {error}'
    values = np.array(numbers).reshape(-1, max(log.width, 1))
    refusals = [text for i, text in first_refusals.items() if np.isfinite(values[:, i]).any()]
    return values, faults + [f'unreadable cells were left out, as on {t}' for t in refusals[:1]]


def name_orientation(tables: Sequence[Table], names: Sequence[str]) -> None:
    """Take the user's word for the orientation's columns, in the first log that has them all."""
    if len(names) not in (3, 4, 9) or len({name.strip().lower() for name in names}) < len(names):
        raise UsageError(f'--columns takes 3, 4 or 9 different columns, not {",".join(names)}')
    for table in tables:
        indices = [index for name in names if (index := _index(table, name)) is not None]
        if len(indices) == len(names):
            table.roles['orientation'] = tuple(indices)
            table.open_columns = tuple(i for i in table.open_columns if i not in indices)
            return
    unknown = [name for name in names if all(_index(table, name) is None for table in tables)]
    if not unknown:
        raise UsageError('--columns must all be in one log')
    hint = did_you_mean(unknown[0], [label for table in tables for label in table.labels])
    raise UsageError(f'no log has a column {unknown[0]!r}{hint}')


def _index(table: Table, name: str) -> int | None:
    name = name.strip().lower()
    labels = [label.lower() for label in table.labels]
    numbers = [str(number) for number in range(1, len(labels) + 1)]
    return next((known.index(name) for known in (labels, numbers) if name in known), None)

"""Finds the columns that a user names or numbers, and names the new ones."""

import csv
import re
from collections.abc import Sequence
from itertools import count

from rotation_node.frames.text import shorten
from rotation_node.recordings.errors import UsageError
from rotation_node.recordings.layout import name_key
from rotation_node.recordings.logs import SAMPLE_LINES, Log
from rotation_node.rotations import Convention
from rotation_node.rotations.spelling import did_you_mean

_NUMBERS = re.compile(r'([0-9]{1,6})(?:-([0-9]{1,6}))?')
_LISTED_NAMES = 40
_PREFIXES = {'quaternion': 'q', 'axis_angle': 'axis_', 'rotation_vector': 'rotvec_'}


def split_names(text: str) -> list[str]:
    """Split an option at its commas. A name that holds a comma stands in double quotes."""
    try:
        return [name.strip() for name in next(csv.reader([text], skipinitialspace=True))]
    except csv.Error:
        raise UsageError(f'{shorten(text)} is not a list of names with commas between') from None


def names_among(words: Sequence[str]) -> list[str]:
    return [word for word in words if not _NUMBERS.fullmatch(word)]


def find_columns(log: Log, words: Sequence[str]) -> list[int]:
    """Return the index of each column. A word is a name, else a number or a range from 1."""
    indices = [index for word in words for index in _find(log, word)]
    for position, index in enumerate(indices[: log.width + 1]):
        if index in indices[:position]:
            raise UsageError(f'--columns gives {describe(log, index)} twice')
    return indices


def describe(log: Log, index: int) -> str:
    names = log.header or ()
    name = names[index] if index < len(names) else ''
    return f'column {index + 1}' + (f' ({shorten(name)})' if name else '')


def new_names(convention: Convention, taken: Sequence[str]) -> list[str]:
    """Name the convention's values, with their unit, unlike any name that is taken."""
    unit = '_deg' if convention.degrees else '_rad'
    prefix = _PREFIXES.get(convention.kind, '')
    is_angles = convention.kind in ('euler', 'rotation_vector')
    names = [
        label + unit if label == 'angle' else prefix + label + unit * is_angles
        for label in convention.labels
    ]
    keys = {name_key(name) for name in taken}
    suffixes = (f'_{number}' if number > 1 else '' for number in count(1))
    suffix = next(s for s in suffixes if keys.isdisjoint(name + s for name in names))
    return [name + suffix for name in names]


def _find(log: Log, word: str) -> Sequence[int]:
    names = log.header or []
    matches = [index for index, name in enumerate(names) if name == word] or [
        index for index, name in enumerate(names) if name_key(name) == name_key(word)
    ]
    if len(matches) > 1:
        numbers = ', '.join(str(index + 1) for index in matches[:_LISTED_NAMES])
        raise UsageError(f'columns {numbers} are all named {shorten(word)}: give a number')
    if matches:
        if log.width > len(names):
            raise UsageError(
                f'the header of {log.path} has {len(names)} names, but its rows have {log.width} '
                'cells, so names may be out of place. Unless commas serve both as separator and '
                'as decimal mark, give the columns by number'
            )
        return matches
    if numbers_given := _NUMBERS.fullmatch(word):
        first, last = int(numbers_given[1]), int(numbers_given[2] or numbers_given[1])
        if not (1 <= first <= log.width and 1 <= last <= log.width):
            raise UsageError(f'no column {word}: {log.path} has columns 1 to {log.width}')
        step = 1 if first <= last else -1
        return range(first - 1, last - 1 + step, step)
    if not names:
        raise UsageError(
            f'no column {shorten(word)}: no header was found in the first {SAMPLE_LINES} lines '
            f'of {log.path}; give the columns by number, from 1'
        )
    listed = ', '.join(f'{n} {shorten(name)}' for n, name in enumerate(names[:_LISTED_NAMES], 1))
    raise UsageError(
        f'no column {shorten(word)} in {log.path}{did_you_mean(word, names)}\n'
        f'Read as {log.dialect.encoding}, its columns are: {listed}'
        + (', ...' if len(names) > _LISTED_NAMES else '')
    )

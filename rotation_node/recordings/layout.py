"""Finds the separator, the decimal mark and the header of a log, from its first lines."""

import re
from collections import Counter
from collections.abc import Collection, Iterable, Sequence

from rotation_node.recordings.cells import (
    COMMENT,
    MAYBE_THOUSANDS,
    SPACES,
    Record,
    is_number,
    split_records,
)

_SEPARATORS = ('\t', ';', ',', '|', SPACES)
_DECLARED_SEPARATOR = re.compile(r'"?sep=([^"\r\n])"?[,;\t ]*[\r\n]*', re.IGNORECASE)


def name_key(name: str) -> str:
    """Return what is left of a column's name without its case and stray spaces."""
    return ' '.join(name.split()).casefold()


def find_separator(lines: Sequence[str], expected_names: Collection[str] = ()) -> str:
    """Return the separator that `sep=` declares, else the one that best sets the cells apart."""
    if lines and (declared := _DECLARED_SEPARATOR.fullmatch(lines[0])):
        return declared[1]

    def merit(separator: str) -> tuple[bool, float, float]:
        rows = [row for row in split_records(lines, separator) if len(row.cells) > 1]
        # Spaces turn up inside cells too, and around any other separator.
        weight = 0.5 if separator == SPACES else 1.0
        numbers = sum(_count_numbers(row) for row in rows)
        cells = 0 if numbers else sum(len(row.cells) for row in rows)
        has_names = _row_of_names(rows, separator, expected_names) is not None
        return has_names, weight * numbers, weight * cells

    return max(_SEPARATORS, key=merit)


def has_decimal_comma(rows: Iterable[Record], separator: str) -> bool:
    numbers = [cell for row in rows for cell in row.cells if is_number(cell)]
    certain = [cell for cell in numbers if not MAYBE_THOUSANDS.fullmatch(cell)]
    for cells in (certain, numbers):
        commas, points = (sum(mark in cell for cell in cells) for mark in ',.')
        if commas != points:
            return commas > points
    return separator == ';'


def find_table(
    rows: Sequence[Record], separator: str, expected_names: Collection[str]
) -> tuple[int, bool]:
    """Return the index of the table's first row, and whether that is a header."""
    if (named := _row_of_names(rows, separator, expected_names)) is not None:
        return named, True

    counts = [_count_numbers(row) for row in rows]
    usual_count = _commonest(count for count in counts if count)
    data = [index for index, count in enumerate(counts) if 2 * count > usual_count]
    width = _commonest(filled_width(rows[index].cells) for index in data)
    # A title such as `Date,2024,5,17` holds numbers too, but is narrower than the table.
    first = next((index for index in data if len(rows[index].cells) >= width), len(rows))

    def distinct_names(index: int) -> int:
        names = column_names(rows[index], separator)
        is_prose = separator == SPACES or COMMENT.match(rows[index].text)
        if _DECLARED_SEPARATOR.fullmatch(rows[index].text) or (
            is_prose and filled_width(names) != width
        ):
            return 0
        return len({name for name in names if name and not is_number(name)})

    # A row of units under the header repeats itself, so it has fewer distinct names.
    header = max(reversed(range(first)), key=distinct_names, default=None)
    if header is not None and 2 * distinct_names(header) > width:
        return header, True
    # With no header, a damaged first row must not pass for a title.
    while first and not rows[first - 1].is_remark and is_number(rows[first - 1].cells[0]):
        first -= 1
    return first, False


def column_names(header: Record, separator: str) -> list[str]:
    """Return a header's cells, without the comment mark that some programs put before them."""
    if mark := COMMENT.match(header.text):
        return next(split_records([header.text[mark.end() :] + '\n'], separator)).cells
    return header.cells


def filled_width(cells: Sequence[str]) -> int:
    """Count the cells up to the last that is not empty."""
    width = len(cells)
    while width and not cells[width - 1]:
        width -= 1
    return width


def usual_width(rows: Sequence[Record]) -> int:
    """Count the columns that hold anything, in the rows that are of the commonest length."""
    length = _commonest(len(row.cells) for row in rows)
    return max((filled_width(row.cells) for row in rows if len(row.cells) == length), default=0)


def _row_of_names(rows: Sequence[Record], separator: str, names: Collection[str]) -> int | None:
    if expected := {name_key(name) for name in names}:
        for index, row in enumerate(rows):
            if expected <= {name_key(name) for name in column_names(row, separator)}:
                return index
    return None


def _commonest(values: Iterable[int]) -> int:
    counts = Counter(values)
    return max(counts, key=lambda value: (counts[value], value), default=0)


def _count_numbers(row: Record) -> int:
    return 0 if row.is_remark else sum(map(is_number, row.cells))

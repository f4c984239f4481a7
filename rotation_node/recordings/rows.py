"""Adds a converted rotation to each row of a log, and leaves the rest of its text alone."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from math import hypot

from rotation_node.frames.text import shorten
from rotation_node.recordings.cells import SPACES, Record
from rotation_node.recordings.columns import describe
from rotation_node.recordings.layout import filled_width
from rotation_node.recordings.logs import Log
from rotation_node.rotations import Convention, RotationError
from rotation_node.rotations.scalar import reader, writer

NO_VALUES = 'no values'
AT_LOCK = 'at gimbal lock'
NOT_UNIT = 'quaternion not of unit length'
_UNIT_TOLERANCE = 0.02
_UNIT = re.compile(r'[\[(].*[\])]|deg(rees?)?|rad(ians?)?|°|-|unitless|', re.IGNORECASE)


class _BadRow(Exception):
    """Takes a cause to count by, and the detail."""


class RowConverter:
    def __init__(
        self,
        log: Log,
        columns: Sequence[int],
        source: Convention,
        target: Convention,
        report: Callable[[int, str], None],
    ) -> None:
        """`report` is called with the line of each row that gets no result, and the reason."""
        self.converted = 0
        self.skipped: Counter[str] = Counter()
        """Rows without a result, by cause."""
        self.noted: Counter[str] = Counter()
        """Rows with a result that deserves a second look, by cause."""
        self.first_noted: dict[str, int] = {}
        self._log = log
        self._columns = columns
        self._report = report
        self._read, self._write = reader(source), writer(target)
        self._is_quaternion = source.kind == 'quaternion'
        # Between spaces an empty cell would vanish, and move those after it.
        self._empty = 'nan' if log.dialect.separator == SPACES else ''
        self._no_results = [self._empty] * target.size

    def lines(self, names: Sequence[str]) -> Iterator[str]:
        """Yield the text of the new table, with `names` over the new columns."""
        log = self._log
        names = [log.dialect.quote(name) for name in names]
        if log.dialect.byte_order_mark:
            yield '\ufeff'
        yield from (title.text + title.end for title in log.titles)
        header = log.header_record
        if header:
            yield self._extended(header, names)
        units = self._units_row()
        for row in log.records():
            if header and row.cells == header.cells:  # A logger that started again.
                yield self._extended(row, names)
            elif row.is_remark:
                yield row.text + row.end
            elif row.line == units:
                yield self._extended(row, self._no_results)
            else:
                yield self._extended(row, self._results(row))

    def _units_row(self) -> int | None:
        if not (self._log.header and self._log.first_rows):
            return None
        row = self._log.first_rows[0]
        cells = [row.cells[index] for index in self._columns if index < len(row.cells)]
        return row.line if any(cells) and all(map(_UNIT.fullmatch, cells)) else None

    def _results(self, row: Record) -> list[str]:
        try:
            values = self._values(row)
            results, locked = self._write(self._read(values))
        except (_BadRow, RotationError) as error:
            cause, detail = error.args[:2]
            self.skipped[cause] += 1
            self._report(row.line, f'{cause}: {detail}' if detail else cause)
            return self._no_results
        self.converted += 1
        if locked:
            self._note(AT_LOCK, row)
        if self._is_quaternion and abs(hypot(*values) - 1.0) > _UNIT_TOLERANCE:
            self._note(NOT_UNIT, row)
        return list(map(self._log.dialect.number_cell, results))

    def _note(self, cause: str, row: Record) -> None:
        self.noted[cause] += 1
        self.first_noted.setdefault(cause, row.line)

    def _values(self, row: Record) -> list[float]:
        log, cells = self._log, row.cells
        if len(cells) > log.width and any(cells[log.width :]):
            raise _BadRow('too many cells', f'{filled_width(cells)}, in a table of {log.width}')
        if len(cells) < log.width:
            # The last cell of a file that was cut may have lost digits. Between spaces, there is
            # no telling which cell is missing.
            whole_cells = len(cells) if row.end else len(cells) - 1
            if whole_cells <= max(self._columns) or log.dialect.separator == SPACES:
                raise _BadRow('too few cells', f'{len(cells)}, in a table of {log.width}')
        values = []
        for index in self._columns:
            try:
                values.append(log.dialect.number(cells[index]))
            except ValueError as error:
                if not any(cells[each] for each in self._columns):
                    raise _BadRow(NO_VALUES, '') from None
                if not cells[index]:
                    raise _BadRow('empty cell', describe(log, index)) from None
                detail = f'{shorten(cells[index])} in {describe(log, index)} {error}'
                raise _BadRow('not a number', detail) from None
        return values

    def _extended(self, row: Record, new_cells: Sequence[str]) -> str:
        """Put cells after the table's last column, and before any trailing separator."""
        dialect = self._log.dialect
        separator = dialect.separator
        new = separator + separator.join(new_cells)
        surplus = len(row.cells) - self._log.width
        if surplus <= 0 or (separator == SPACES and row.is_remark):
            return row.text + (separator + self._empty) * -surplus + new + row.end
        if any(separator in cell for cell in row.cells[-surplus:]):
            kept = separator.join(map(dialect.quote, row.cells[:-surplus]))
            rest = separator + separator.join(map(dialect.quote, row.cells[-surplus:]))
        else:
            kept = row.text.rsplit(None if separator == SPACES else separator, surplus)[0]
            rest = row.text[len(kept) :]
        return kept + new + rest + row.end

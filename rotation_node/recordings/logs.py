"""Streams a CSV or TSV file as devices and spreadsheets save it."""

import codecs
import io
import re
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from itertools import chain, islice
from pathlib import Path
from typing import BinaryIO

from rotation_node.frames.text import guess_encoding
from rotation_node.recordings import layout
from rotation_node.recordings.cells import Dialect, Record, split_records
from rotation_node.recordings.errors import DataError, UsageError

LINE_LIMIT = 2**20
"""Characters in one line."""
SAMPLE_LINES = 500
"""The dialect and the header are found within these."""
_SAMPLE_SIZE = 2**20
_CONTROL = re.compile(rb'[\x00-\x08\x0e-\x1f]')
_OTHER_FORMATS = {
    b'PK\x03\x04': 'a workbook or a zip archive: save the sheet as CSV',
    b'\xd0\xcf\x11\xe0': 'an Excel workbook: save the sheet as CSV',
    b'\x1f\x8b': 'compressed with gzip: unpack it first',
    b'\x89MCAP': 'a bag, not a table',
    b'#ROSBAG': 'a bag, not a table',
    b'SQLite format 3': 'a database or a bag, not a table',
    b'ULog\x01': 'a PX4 log: export it with ulog2csv',
}


class Log:
    """A log that is open for one pass, through `rows` or `records`."""

    def __init__(
        self,
        path: Path,
        file: BinaryIO,
        expected_names: Collection[str],
        encoding: str | None,
        separator: str | None,
    ) -> None:
        self.path = path
        self._file = file
        encoding = _find_encoding(path, file, encoding)
        self._text = io.TextIOWrapper(file, encoding, codec_errors(encoding), newline='')
        lines = self._lines()
        sample = _take_sample(lines)
        has_mark = bool(sample) and sample[0].startswith('\ufeff')
        if has_mark:
            sample[0] = sample[0][1:]
        if not ''.join(sample).strip():
            raise DataError(f'{path} is empty')

        separator = separator or layout.find_separator(sample, expected_names)
        rows = list(split_records(sample, separator))
        start, has_header = layout.find_table(rows, separator, expected_names)
        body = rows[start + has_header :]
        self.dialect = Dialect(
            encoding=encoding,
            byte_order_mark=has_mark,
            separator=separator,
            decimal_comma=layout.has_decimal_comma(body, separator),
            line_end=rows[0].end or '\n',
        )
        self.titles = rows[:start]
        """Every row above the table, `sep=` and empty ones included."""
        self.header_record = rows[start] if has_header else None
        self.header: list[str] | None = None
        if self.header_record:
            names = layout.column_names(self.header_record, separator)
            self.header = names[: layout.filled_width(names)]
        self.first_rows = [row for row in body if not row.is_remark]
        """Rows of data from the start of the file, to look at without using up the pass."""
        self.width = max(len(self.header or ()), layout.usual_width(self.first_rows))
        """The count of columns, without those that only trailing separators make."""
        self._records = islice(
            split_records(chain(sample, lines), separator), start + has_header, None
        )

    @property
    def title_lines(self) -> list[str]:
        return [title.text for title in self.titles]

    @property
    def bytes_read(self) -> int:
        return self._file.tell()

    def records(self) -> Iterator[Record]:
        """Yield every row below the header, empty ones and comments included."""
        return self._records

    def rows(self) -> Iterator[tuple[int, list[str]]]:
        """Yield the line number and the trimmed cells of each row of data. Lengths may differ."""
        return ((row.line, row.cells) for row in self._records if not row.is_remark)

    def number(self, cell: str) -> float:
        """Read a finite number, or raise ValueError with the cause."""
        return self.dialect.number(cell)

    def _lines(self) -> Iterator[str]:
        count = 0
        try:
            while line := self._text.readline(LINE_LIMIT + 1):
                count += 1
                if len(line) > LINE_LIMIT:
                    raise DataError(
                        f'{self.path}:{count}: the line is over the limit of '
                        f'{LINE_LIMIT:,} characters'
                    )
                yield line
        except UnicodeError:
            raise DataError(
                f'{self.path} is not valid {self._text.encoding} text after line {count}'
            ) from None
        except OSError as error:
            raise DataError(f'cannot read {self.path}: {error.strerror}') from None


@contextmanager
def open_log(
    path: Path | str,
    expected_names: Collection[str] = (),
    *,
    encoding: str | None = None,
    separator: str | None = None,
) -> Iterator[Log]:
    """Open a log. A row that holds all of `expected_names` is taken as its header.

    The encoding and the separator are found from the file unless they are given.
    """
    path = Path(path)
    try:
        file = path.open('rb')
    except OSError as error:
        raise UsageError(f'cannot read {path}: {error.strerror}') from None
    with file:
        if file.seekable():
            yield Log(path, file, expected_names, encoding, separator)
        else:
            raise UsageError(f'cannot read {path}: it is a pipe; save it to a file first')


def codec_errors(encoding: str) -> str:
    """Name the error handler with which undecodable bytes are written back as they were read."""
    return 'surrogatepass' if encoding.startswith(('utf-16', 'utf-32')) else 'surrogateescape'


def _find_encoding(path: Path, file: BinaryIO, stated: str | None) -> str:
    start = file.read(_SAMPLE_SIZE)
    file.seek(0)
    for magic, what in _OTHER_FORMATS.items():
        if start.startswith(magic):
            raise DataError(f'{path} is {what}')
    try:
        # A long run of zeros at the end is no sign of UTF-16.
        encoding = codecs.lookup(stated).name if stated else guess_encoding(start.rstrip(b'\0'))
        'text'.encode(encoding)
    except LookupError:
        raise UsageError(f'{stated!r} is no known text encoding') from None
    if encoding in ('utf-16', 'utf-32'):
        return encoding + ('-le' if start.startswith(codecs.BOM_UTF16_LE) else '-be')
    head = start[:400].rstrip(b'\0')
    is_wide = encoding.startswith(('utf-16', 'utf-32'))
    if not is_wide and len(_CONTROL.findall(head)) > 2 + len(head) / 20:
        raise DataError(f'{path} is not a text file')
    return 'utf-8' if encoding == 'utf-8-sig' else encoding


def _take_sample(lines: Iterator[str]) -> list[str]:
    sample: list[str] = []
    size = 0
    for line in lines:
        sample.append(line)
        size += len(line)
        if len(sample) == SAMPLE_LINES or size > _SAMPLE_SIZE:
            break
    return sample

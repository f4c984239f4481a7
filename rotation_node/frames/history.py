"""Time-stamped samples of one moving thing, bounded in time and in count."""

from bisect import bisect_left, bisect_right
from typing import Generic, TypeVar

SECOND_NS = 1_000_000_000
HISTORY_NS = 10 * SECOND_NS
MAX_SAMPLES = 20_000
REORDER_NS = SECOND_NS
_LATE_RUN_OF_A_RESTART = 5
_TRIM_EVERY = 64

Value = TypeVar('Value')


class History(Generic[Value]):
    """Samples in the order of their stamps. The two lists are only ever changed in place."""

    __slots__ = ('_last_late_ns', '_late_run', '_trim_at', 'stamps', 'values')

    def __init__(self) -> None:
        self.stamps: list[int] = []
        self.values: list[Value] = []
        self._late_run = 0
        self._last_late_ns = 0
        self._trim_at = _TRIM_EVERY

    def add(self, stamp_ns: int, value: Value) -> bool:
        """Store a sample. Return False, and store nothing, if it shows that time restarted."""
        stamps = self.stamps
        if stamps and stamp_ns <= stamps[-1]:
            if not self._insert_late(stamp_ns, value):
                return False
        else:
            stamps.append(stamp_ns)
            self.values.append(value)
            self._late_run = 0
        if len(stamps) >= self._trim_at:
            self._trim()
        return True

    def clear(self) -> None:
        self.stamps.clear()
        self.values.clear()
        self._late_run = 0
        self._trim_at = _TRIM_EVERY

    def bracket(self, stamp_ns: int) -> tuple[Value, Value, float]:
        """Return the samples on either side of a held time, and how far along it lies."""
        stamps, values = self.stamps, self.values
        before = bisect_right(stamps, stamp_ns) - 1
        if stamps[before] == stamp_ns or before == len(stamps) - 1:
            return values[before], values[before], 0.0
        fraction = (stamp_ns - stamps[before]) / (stamps[before + 1] - stamps[before])
        return values[before], values[before + 1], fraction

    def around(self, stamp_ns: int) -> tuple[list[int], list[Value]]:
        """Return up to three samples that end with the first one at or after this time.

        Later samples are left out, so the answer does not depend on when it is asked for.
        """
        last = min(bisect_left(self.stamps, stamp_ns), len(self.stamps) - 1)
        first = max(last - 2, 0)
        return self.stamps[first : first + 3], self.values[first : first + 3]

    def _insert_late(self, stamp_ns: int, value: Value) -> bool:
        stamps = self.stamps
        late_ns = stamps[-1] - stamp_ns
        if late_ns:
            # One stray sample is put in its place; a run of them is a bag that has looped.
            self._late_run = self._late_run + 1 if stamp_ns > self._last_late_ns else 1
            self._last_late_ns = stamp_ns
            before_all = late_ns > REORDER_NS and stamp_ns <= stamps[0]
            if before_all or late_ns > HISTORY_NS or self._late_run >= _LATE_RUN_OF_A_RESTART:
                return False
        index = bisect_left(stamps, stamp_ns)
        if stamps[index] == stamp_ns:
            self.values[index] = value
        else:
            stamps.insert(index, stamp_ns)
            self.values.insert(index, value)
        return True

    def _trim(self) -> None:
        stamps = self.stamps
        # One sample older than the window stays, to interpolate from.
        too_old = bisect_right(stamps, stamps[-1] - HISTORY_NS) - 1
        excess = max(too_old, len(stamps) + _TRIM_EVERY - MAX_SAMPLES, 0)
        del stamps[:excess], self.values[:excess]
        self._trim_at = len(stamps) + _TRIM_EVERY

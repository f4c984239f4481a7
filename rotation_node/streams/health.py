"""Counts what a stream, a chain or a source of links has done, and says what went wrong."""

from collections.abc import Callable
from dataclasses import dataclass

from rotation_node.streams.transport import Transport

REPEAT_WARNING_S = 30.0
_REFRESH_DETAIL_S = 1.0


@dataclass
class Fault:
    count: int = 0
    detail: str = ''
    last_s: float = float('-inf')
    described_s: float = float('-inf')
    warned_s: float = float('-inf')


class Health:
    """Causes are fixed phrases, so the counts stay small whatever arrives."""

    def __init__(self, name: str, topic: str, transport: Transport) -> None:
        self.name = name
        self.topic = topic
        """The input, after remapping; empty for a chain."""
        self.received = 0
        self.published = 0
        """Messages or instants that gave at least one output."""
        self.dropped = 0
        """Those that gave none."""
        self.locks = 0
        self.last_locked = -1
        """The value of `published` when gimbal lock was last met."""
        self.faults: dict[str, Fault] = {}
        self._transport = transport

    def report(self, cause: str, detail: str | Callable[[], object], count: int = 1) -> None:
        """Count a fault, and warn of it once in a while. A costly detail can be a function."""
        fault = self.note(cause, detail, count)
        if fault.last_s - fault.warned_s >= REPEAT_WARNING_S:
            fault.warned_s = fault.last_s
            topic = f' ({self.topic})' if self.topic else ''
            words = ': '.join(filter(None, (f'{self.name}{topic}', cause, fault.detail)))
            self._transport.warn(f'{words} [{fault.count} so far]')

    def note(self, cause: str, detail: str | Callable[[], object], count: int = 1) -> Fault:
        """Count something that needs no warning."""
        fault = self.faults.get(cause) or self.faults.setdefault(cause, Fault())
        fault.count += count
        fault.last_s = self._transport.steady_s()
        if fault.last_s - fault.described_s >= _REFRESH_DETAIL_S:
            fault.described_s = fault.last_s
            fault.detail = (detail if isinstance(detail, str) else str(detail()))[:2000]
        return fault

    def drop(self, cause: str, detail: str | Callable[[], object]) -> None:
        self.dropped += 1
        self.report(cause, detail)

    def lock(self, _: object) -> None:
        if self.last_locked != self.published:
            self.last_locked = self.published
            self.locks += 1

    @property
    def at_lock(self) -> bool:
        return self.locks > 0 and self.last_locked == self.published - 1

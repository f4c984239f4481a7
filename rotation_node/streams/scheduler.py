"""Runs the work that depends on the frame graph again whenever the graph has changed."""

from collections.abc import Callable
from math import inf

Task = Callable[[], float | None]
"""Does what it can. Returns the steady time at which it must run again, or None when done."""


class Scheduler:
    def __init__(self) -> None:
        self.listeners: list[Callable[[], None]] = []
        """Called after every change."""
        self.deadline_s = inf
        """When `run_pending` must be called even if nothing arrives."""
        self._pending: dict[Task, None] = {}
        self._is_running = False
        self._has_changed = False

    def defer(self, task: Task, deadline_s: float) -> None:
        self._pending[task] = None
        self.deadline_s = min(self.deadline_s, deadline_s)

    def run_pending(self) -> None:
        """A task may itself add a link, so repeat until the graph stays the same."""
        self._has_changed = True
        if self._is_running:
            return
        self._is_running = True
        try:
            while self._has_changed:
                self._has_changed = False
                for listener in self.listeners:
                    listener()
                if self._pending:
                    self._retry()
        finally:
            self._is_running = False

    def _retry(self) -> None:
        self.deadline_s = inf
        for task in list(self._pending):
            deadline_s = task()
            if deadline_s is None:
                del self._pending[task]
            elif deadline_s < self.deadline_s:
                self.deadline_s = deadline_s

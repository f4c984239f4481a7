"""Work that depends on the frame graph, and is looked at again whenever the graph learns more."""

from collections.abc import Callable
from math import inf

Waiter = Callable[[], float | None]
"""Does what it can. Returns the steady time at which it would give up, or None when done."""


class Agenda:
    def __init__(self) -> None:
        self.followers: list[Callable[[], None]] = []
        """Called after every change."""
        self.deadline_s = inf
        """When `settle` must run even if nothing arrives."""
        self._waiters: dict[Waiter, None] = {}
        self._settling = False
        self._stale = False

    def wait(self, waiter: Waiter, deadline_s: float) -> None:
        self._waiters[waiter] = None
        self.deadline_s = min(self.deadline_s, deadline_s)

    def settle(self) -> None:
        """A waiting message may itself add a link, so go round until nothing is new."""
        self._stale = True
        if self._settling:
            return
        self._settling = True
        try:
            while self._stale:
                self._stale = False
                for follower in self.followers:
                    follower()
                if self._waiters:
                    self._retry()
        finally:
            self._settling = False

    def _retry(self) -> None:
        self.deadline_s = inf
        for waiter in list(self._waiters):
            deadline_s = waiter()
            if deadline_s is None:
                del self._waiters[waiter]
            elif deadline_s < self.deadline_s:
                self.deadline_s = deadline_s

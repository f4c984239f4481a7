"""Follows one frame in another through time."""

from itertools import pairwise

from rotation_node.frames.joints import NEVER
from rotation_node.frames.path import Path
from rotation_node.frames.store import LinkStore
from rotation_node.frames.transform import Pose


class Tracker:
    def __init__(self, store: LinkStore, listed: tuple[str, ...]) -> None:
        """`listed` starts with the object and ends with the reference. All must be joined."""
        self.unjoined: tuple[str, str] | None = None
        self._store = store
        self._listed = listed
        self._path: Path | None = None
        self._version = -1
        self._restarts = store.restarts
        self._last_ns = NEVER

    @property
    def path(self) -> Path | None:
        store, listed = self._store, self._listed
        if self._version != store.version:
            self._version = store.version
            pairs = pairwise(listed)
            self.unjoined = next((pair for pair in pairs if not store.path(*pair)), None)
            self._path = None if self.unjoined else store.path(listed[0], listed[-1])
        return self._path

    def news(self) -> tuple[int, Pose] | None:
        """Return the latest instant of a moving path and the pose then, once for each instant."""
        store = self._store
        path = self._path if self._version == store.version else self.path
        if path is None or path.is_fixed:
            return None
        first_ns, last_ns = path.span()
        if first_ns > last_ns or last_ns == self._last_ns:
            return None
        if last_ns < self._last_ns and self._restarts == store.restarts:
            return None
        self._last_ns, self._restarts = last_ns, store.restarts
        return last_ns, path.pose_at(last_ns)

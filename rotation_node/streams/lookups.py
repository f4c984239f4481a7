"""Questions to the frame graph, which may wait for their answer."""

from collections.abc import Callable
from typing import NamedTuple

from rotation_node.frames.errors import FrameLookupError
from rotation_node.frames.links import frame_name
from rotation_node.frames.path import Path
from rotation_node.frames.transform import Transform
from rotation_node.streams.live_graph import LiveGraph

MAX_PENDING = 256
MAX_TIMEOUT_S = 600.0


class Found(NamedTuple):
    X_reference_object: Transform
    stamp_ns: int
    frames: list[str]
    """Object first."""


Answer = Callable[[Found | FrameLookupError], None]


class Lookups:
    def __init__(self, graph: LiveGraph, steady_s: Callable[[], float]) -> None:
        self._graph = graph
        self._steady_s = steady_s
        self._pending = 0

    def ask(
        self, object_frame: str, reference: str, stamp_ns: int, timeout_s: float, answer: Answer
    ) -> None:
        """Call `answer` once: now, when the links have come, or when the time is up."""
        if not 0.0 <= timeout_s <= MAX_TIMEOUT_S:
            rule = f'the timeout must be from 0 to {MAX_TIMEOUT_S:.0f} s; got {timeout_s} s'
            answer(FrameLookupError(rule))
            return
        graph = self._graph
        ends = frame_name(object_frame), frame_name(reference)
        deadline_s = self._steady_s() + timeout_s
        hint = ''
        if not graph.store.path(*ends) and not graph.hears_tf:
            graph.need_tf()
            if graph.hears_tf and timeout_s < 1.0:
                hint = ' (the node only now starts to listen to tf: ask again, or give a timeout)'
        if self._pending >= MAX_PENDING:
            deadline_s, hint = 0.0, f' (not waited for: {MAX_PENDING} requests wait already)'

        def attempt() -> float | None:
            found = _find(graph.store.path(*ends), stamp_ns)
            if not found and self._steady_s() < deadline_s:
                return deadline_s
            self._pending -= 1
            answer(found or FrameLookupError(f'{graph.explain(*ends, stamp_ns)}{hint}'))
            return None

        self._pending += 1
        if attempt():
            graph.scheduler.defer(attempt, deadline_s)


def _find(path: Path | None, stamp_ns: int) -> Found | None:
    instant_ns = path.instant(stamp_ns) if path else None
    if path is None or instant_ns is None:
        return None
    transform = Transform.from_pose(path.pose_at(instant_ns), path.position_known)
    return Found(transform, instant_ns, list(path.frames))

"""The links of a frame graph: which are accepted, which give way, and their samples."""

from collections.abc import Iterable, Sequence
from typing import Any

from rotation_node.frames.declared import check_links, check_one_parent
from rotation_node.frames.errors import FrameError, FrameLookupError
from rotation_node.frames.forest import MAX_FRAMES, Forest, loop_error
from rotation_node.frames.history import HISTORY_NS, REORDER_NS, History
from rotation_node.frames.joints import Joints
from rotation_node.frames.links import Link, Rank
from rotation_node.frames.path import Path
from rotation_node.frames.text import shorten
from rotation_node.frames.transform import Pose
from rotation_node.rotations.spelling import did_you_mean

_MAX_CACHED_PATHS = 256


class LinkStore:
    """The working part of `FrameGraph`, on plain floats. Names have no leading slash here."""

    def __init__(self) -> None:
        self.joints = Joints()
        self.declared: dict[str, Link] = {}
        """Links of the settings and the URDF, by child."""
        self.heard: dict[str, Link] = {}
        """Links from tf, by child."""
        self.version = 0
        """Rises whenever a link is added, removed or replaced."""
        self.restarts = 0
        """How often time has run backwards."""
        self._forest = Forest()
        self._lone_frames: frozenset[str] = frozenset()
        self._paths: dict[tuple[str, str], Path | None] = {}

    @property
    def links(self) -> list[Link]:
        return list(self._forest.links.values())

    @property
    def frames(self) -> set[str]:
        return self._forest.link_counts.keys() | self._lone_frames

    def knows(self, frame: str) -> bool:
        return frame in self._forest.link_counts or frame in self._lone_frames

    def declare(self, links: Sequence[Link], frames: Iterable[str] = ()) -> None:
        """Replace all declared links, or raise and change nothing. Weaker links give way."""
        parents_first = check_links(links)
        old, self.declared = self.declared, {link.child: link for link in links}
        self._lone_frames = frozenset(frames)
        for link in self.links:
            declared = self.declared.get(link.child)
            withdrawn = old.get(link.child) == link and declared != link
            overruled = link.rank is Rank.HEARD and declared and declared.rank is Rank.DECLARED
            if withdrawn or overruled:
                self._remove(link)
        for link in parents_first:
            if self._forest.links.get((link.parent, link.child)) != link:
                loop = self._forest.between(link.parent, link.child)
                if loop and link.rank is Rank.AWAITED:
                    continue
                if loop:
                    self._remove(_weakest(loop))
                self._forest.add(link)
        self.joints.define(link.joint for link in links if link.joint)
        self._changed()

    def declare_one(self, link: Link) -> None:
        """Add one declared link that is no mimic, or raise and change nothing."""
        check_one_parent(link, self.declared.get(link.child))
        if link.joint:
            self.joints.check_new(link.joint.name)
        self._join(link, beats=Rank.HEARD)
        self.declared[link.child] = link
        if link.joint:
            self.joints.add(link.joint)

    def measured(self, parent: str, child: str, source: str, position_known: bool) -> Link:
        """Return the link that `source` measures, adding it if need be."""
        link = self._forest.links.get((parent, child))
        if link and (link.source, link.position_known) == (source, position_known):
            return link
        if link and link.source == source:
            self._remove(link)
        link = Link(
            parent, child, source, Rank.MEASURED, samples=History(), position_known=position_known
        )
        self._join(link, beats=Rank.HEARD)
        return link

    def forget(self, parent: str, child: str, source: str) -> None:
        """Remove the link that `source` measures between these frames, if there is one."""
        link = self._forest.links.get((parent, child))
        if link and link.source == source:
            self._remove(link)

    def hear(self, parent: str, child: str, pose: Pose, stamp_ns: int | None) -> None:
        """Take a link from tf, static if it has no stamp. Raise FrameError if it is ignored."""
        link = self.heard.get(child)
        if stamp_ns is None:
            static = Link(parent, child, 'tf', Rank.HEARD, origin=pose)
            if link != static:
                self._join_heard(static)
            return
        if not (link and link.parent == parent and link.samples):
            self._make_room(stamp_ns)
            link = Link(parent, child, 'tf', Rank.HEARD, samples=History())
            self._join_heard(link)
        assert link.samples
        self.record(link.samples, stamp_ns, pose)

    def record(self, history: History[Any], stamp_ns: int, value: object) -> None:
        if not history.add(stamp_ns, value):
            self._restart_with(history, stamp_ns, value)

    def set_joints(self, names: Iterable[str], positions: Iterable[float], stamp_ns: int) -> None:
        """Record finite positions. Mimics and names that are no joint here are passed over."""
        joints = self.joints
        histories = joints.positions
        any_known = False
        for name, position in zip(names, positions, strict=False):
            history = histories.get(name)
            if history is not None:
                if not history.add(stamp_ns, position):
                    self._restart_with(history, stamp_ns, position)
                any_known = True
            elif name not in joints.drives:
                joints.strangers.append(name[:200])
        if any_known and stamp_ns > joints.newest_ns:
            joints.newest_ns = stamp_ns

    def restart(self, after_ns: int) -> None:
        """Time has run backwards: clear each history that reaches past `after_ns`."""
        histories: list[History[Any]] = [link.samples for link in self.links if link.samples]
        histories += self.joints.positions.values()
        for history in histories:
            if history.stamps and history.stamps[-1] > after_ns:
                history.clear()
        self.joints.find_newest()
        self.restarts += 1

    def path(self, object_frame: str, reference_frame: str) -> Path | None:
        """Return the path between two frames, or None if no links join them."""
        key = (object_frame, reference_frame)
        if key not in self._paths:
            if not self.knows(object_frame) or not self.knows(reference_frame):
                return None
            if len(self._paths) >= _MAX_CACHED_PATHS:
                del self._paths[next(iter(self._paths))]
            links = self._forest.between(object_frame, reference_frame)
            self._paths[key] = None if links is None else Path(object_frame, links, self.joints)
        return self._paths[key]

    def explain(self, object_frame: str, reference_frame: str, stamp_ns: int) -> FrameLookupError:
        """Say why there is no path between two frames, or no pose on it at this stamp."""
        path = self.path(object_frame, reference_frame)
        if path:
            return path.explain(stamp_ns)
        unknown = [
            f'unknown frame {shorten(frame)}{did_you_mean(frame, sorted(self.frames))}'
            for frame in dict.fromkeys((object_frame, reference_frame))
            if not self.knows(frame)
        ]
        start = f'cannot give {shorten(object_frame)} in {shorten(reference_frame)}'
        if unknown:
            return FrameLookupError(f'{start}: {" and ".join(unknown)}', cause='unknown frame')
        parents = {link.child: link.parent for link in self.links}
        return FrameLookupError(
            f'{start}: a link is missing between the tree of {root_of(object_frame, parents)!r} '
            f'and the tree of {root_of(reference_frame, parents)!r}',
            cause='frames not joined',
        )

    def _restart_with(self, history: History[Any], stamp_ns: int, value: object) -> None:
        history.clear()
        self.restart(stamp_ns + REORDER_NS)
        history.add(stamp_ns, value)

    def _join(self, link: Link, beats: Rank) -> None:
        self._forest.check_room(link)
        loop = self._forest.between(link.parent, link.child)
        if loop is not None:
            if not loop or _weakest(loop).rank > beats:
                raise loop_error(link, loop)
            self._remove(_weakest(loop))
        self._forest.add(link)
        self._changed()

    def _join_heard(self, link: Link) -> None:
        declared = self.declared.get(link.child)
        own = self._forest.links.get((link.parent, link.child))
        if declared and declared.rank is Rank.DECLARED:
            own = declared
        if own and own.rank > Rank.HEARD:
            verb = 'repeats' if own.parent == link.parent else 'contradicts'
            raise FrameError(f'{link} {verb} {own}', cause=f'{verb} a known link')
        reverse = self.heard.get(link.parent)
        replaced = [self.heard[link.child]] if link.child in self.heard else []
        if reverse and reverse.parent == link.child:
            replaced.append(reverse)
        for old in replaced:
            self._remove(old)
        try:
            self._join(link, beats=Rank.AWAITED)
        except FrameError:
            for old in replaced:
                self._forest.add(old)
                self.heard[old.child] = old
            raise
        self.heard[link.child] = link

    def _make_room(self, stamp_ns: int) -> None:
        """At the limit, look at one heard link in turn, and drop it if it has gone stale."""
        if self.heard and len(self._forest.link_counts) + 2 > MAX_FRAMES:
            child = next(iter(self.heard))
            link = self.heard[child] = self.heard.pop(child)
            stamps = link.samples.stamps if link.samples else [stamp_ns]
            if not stamps or stamps[-1] < stamp_ns - HISTORY_NS:
                self._remove(link)

    def _remove(self, link: Link) -> None:
        self._forest.remove(link)
        if link.rank is Rank.HEARD:
            del self.heard[link.child]
        self._changed()

    def _changed(self) -> None:
        self.version += 1
        self._paths.clear()


def root_of(frame: str, parents: dict[str, str]) -> str:
    while frame in parents:
        frame = parents[frame]
    return frame


def _weakest(links: list[Link]) -> Link:
    # Among equals a moving link gives way: a fixed one is likely a mount that is still needed.
    return min(links, key=lambda link: (link.rank, link.is_fixed))

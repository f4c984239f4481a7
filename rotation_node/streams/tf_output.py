"""Publishes the node's own links to tf, where a frame may have only one parent."""

from collections.abc import Iterable

from rotation_node.frames.links import Link, Rank
from rotation_node.frames.live_store import LiveStore
from rotation_node.frames.path import Path
from rotation_node.frames.transform import Pose, invert_pose
from rotation_node.frames.vectors import ZERO
from rotation_node.messages.robot import TF_MESSAGE, encode_tf
from rotation_node.streams.health import Health
from rotation_node.streams.naming import Alias
from rotation_node.streams.scheduler import Scheduler
from rotation_node.streams.tracker import Tracker
from rotation_node.streams.transport import Publish, Topic, Transport

TF = Topic('/tf', TF_MESSAGE)
TF_STATIC = Topic('/tf_static', TF_MESSAGE, latched=True)
_MAX_ALIASES = 1024
_MAX_REMEMBERED = 32_768

_Ends = tuple[str, str]
"""Parent, then child."""


class TfOutput:
    def __init__(
        self, store: LiveStore, scheduler: Scheduler, transport: Transport, discovery_s: float
    ) -> None:
        """Nothing goes out for `discovery_s`, while the parents that others give come in."""
        self.health = Health('tf output', '', transport)
        self._store = store
        self._scheduler = scheduler
        self._transport = transport
        self._start_s = transport.steady_s() + discovery_s
        self._publish = transport.publisher(TF._replace(name=transport.resolve(TF.name)))
        self._publish_static = transport.publisher(
            TF_STATIC._replace(name=transport.resolve(TF_STATIC.name), depth=1)
        )
        self._version = -1
        self._aliases: dict[str, Alias] = {}
        self._foreign_parents: dict[str, str] = {}
        self._ever_published: dict[_Ends, None] = {}
        self._static: dict[_Ends, Pose] = {}
        self._joints: list[tuple[_Ends, Path, list[int]]] = []
        self._joint_stamps: dict[_Ends, int] = {}
        self._measured: dict[_Ends, Tracker] = {}

    def is_own(self, parent: str, child: str) -> bool:
        return (parent, child) in self._ever_published

    def yield_to(self, parent: str, child: str) -> None:
        """Note a parent that tf gives, though this node's graph did not take the link."""
        if self._store.knows(child) and self._foreign_parents.get(child) != parent:
            self._foreign_parents[child] = parent
            self._version = -1

    def add_aliases(self, aliases: Iterable[Alias]) -> None:
        for alias in aliases:
            if alias.name != alias.plain and self._aliases.get(alias.name) != alias:
                if len(self._aliases) >= _MAX_ALIASES:
                    self.health.report('too many renamed frames', f'the limit is {_MAX_ALIASES}')
                    break
                self._aliases[alias.name] = alias
                self._version = -1

    def follow(self) -> None:
        if self._version != self._store.version:
            if self._transport.steady_s() < self._start_s:
                return
            self._version = self._store.version
            self._choose_links()
        transforms = []
        for ends, path, stamps in self._joints:
            if stamps and stamps[-1] != self._joint_stamps.get(ends):
                self._joint_stamps[ends] = stamps[-1]
                transforms.append((stamps[-1], *ends, path.pose_at(stamps[-1])))
        if transforms:
            self._send(self._publish, transforms)
        for tracker in self._measured.values():
            tracker.follow()

    def _send_measured(self, instant_ns: int, path: Path) -> None:
        ends = path.frames[-1], path.frames[0]
        if ends in self._measured:
            self._send(self._publish, [(instant_ns, *ends, path.pose_at(instant_ns))])

    def _send(self, publish: Publish, transforms: list[tuple[int, str, str, Pose]]) -> None:
        self.health.received += 1
        self.health.last_s = self._transport.steady_s()
        try:
            publish(encode_tf(transforms))
            self.health.published += 1
        except Exception as error:
            self.health.refuse(error)

    def _choose_links(self) -> None:
        store = self._store
        self._foreign_parents = {c: p for c, p in self._foreign_parents.items() if store.knows(c)}
        parents = {child: link.parent for child, link in store.from_tf.items()}
        parents.update(self._foreign_parents)
        left_out: list[Link] = []
        static: dict[_Ends, Pose] = {}
        self._joints = []
        for link in store.declared.values():
            if link.rank is Rank.AWAITED or (link.joint and link.joint.fault):
                continue
            if parents.setdefault(link.child, link.parent) != link.parent:
                left_out.append(link)
                continue
            ends, path = (link.parent, link.child), Path(link.child, [link], store.joints)
            if link.joint:
                self._joints.append((ends, path, path.drives[link.joint.name].positions.stamps))
            else:
                static[ends] = path.pose_at(0)
        left_out += self._choose_measured(parents)
        static.update(self._choose_aliases(parents))
        words = '; '.join(map(str, left_out[:4]))
        self.health.concern('parents', words and f'left out, as tf places it already: {words}')
        self._remember([*static, *(ends for ends, _, _ in self._joints), *self._measured])
        if static != self._static:
            self._static = static
            now_ns = self._transport.now_ns()
            self._send(self._publish_static, [(now_ns, *e, pose) for e, pose in static.items()])

    def _choose_measured(self, parents: dict[str, str]) -> list[Link]:
        """A measured object may have a parent already, so the root of its tree takes the link."""
        old, self._measured = self._measured, {}
        left_out = []
        for link in self._store.links:
            if link.rank is Rank.MEASURED:
                root = _root(link.child, parents)
                if root in parents or root == _root(link.parent, parents):
                    left_out.append(link)
                    continue
                parents[root] = link.parent
                ends = (link.parent, root)
                self._measured[ends] = old.get(ends) or Tracker(
                    self._store, self._scheduler, ends[::-1], self.health, self._send_measured
                )
        return left_out

    def _choose_aliases(self, parents: dict[str, str]) -> dict[_Ends, Pose]:
        static = {}
        for plain, name, q_plain_name in self._aliases.values():
            if _root(plain, parents) == _root(name, parents):
                continue
            if name not in parents:
                parents[name] = plain
                static[plain, name] = (q_plain_name, ZERO)
            elif plain not in parents:
                parents[plain] = name
                static[name, plain] = invert_pose((q_plain_name, ZERO))
        return static

    def _remember(self, published: list[_Ends]) -> None:
        # An echo can arrive after its link was withdrawn, so old links are remembered too.
        remembered = self._ever_published
        for ends in published:
            remembered.pop(ends, None)
            remembered[ends] = None
        while len(remembered) > _MAX_REMEMBERED:
            del remembered[next(iter(remembered))]


def _root(frame: str, parents: dict[str, str]) -> str:
    """Climb to the top, or to a frame of the loop that others' links form."""
    passed = set()
    while frame in parents and frame not in passed:
        passed.add(frame)
        frame = parents[frame]
    return frame

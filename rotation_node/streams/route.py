"""All that is constant for one stream and one pair of frame names."""

from rotation_node.frames.errors import FrameError
from rotation_node.frames.path import Path
from rotation_node.settings.message_types import MESSAGE_TYPES
from rotation_node.settings.model import Settings, output_type
from rotation_node.streams.health import Health
from rotation_node.streams.live_graph import LiveGraph
from rotation_node.streams.naming import Alias, stream_frames
from rotation_node.streams.outputs import Sender, output_encoder, output_frames
from rotation_node.streams.plan import Plan
from rotation_node.streams.sample import Sample, Step
from rotation_node.streams.transport import Publish


class Route:
    def __init__(
        self,
        settings: Settings,
        name: str,
        names_in_message: tuple[str, str],
        publishers: list[Publish],
        graph: LiveGraph,
        health: Health,
    ) -> None:
        self.stream = stream = settings.streams[name]
        self.frames = frames = stream_frames(settings, name, names_in_message)
        self.version = -1
        """The version of the graph that the steps were planned for."""
        self.steps: list[Step] = []
        self.is_fixed = False
        """Whether the steps are known, and hold at any stamp."""
        self.senders: list[Sender] = []
        self._gravity = settings.gravity_magnitude
        self._graph = graph
        self._health = health
        self.unjoined: tuple[str, str] | None = None
        self.moving: list[Path] = []
        self._planned_for: object = None
        self._position_known = False
        target = stream.target
        has_usual_axes = (target.world, target.body) == ('ENU', 'FLU')
        graph.add_aliases([frames.given_object, frames.given_reference])
        for output, publish in zip(stream.outputs.values(), publishers, strict=True):
            named = output_frames(
                output, stream.input, frames.output_object, frames.output_reference
            )
            encode = output_encoder(settings, output, stream.input, named, health.lock)
            self.senders.append((encode, publish))
            kind = output_type(output, stream.input)
            if kind.header and not has_usual_axes:
                graph.add_aliases(named if kind.has_child else named[:1])

    def refresh(self) -> None:
        """Follow a change of the graph. The steps keep their state unless their links changed."""
        frames = self.frames
        self.version = self._graph.store.version
        self.unjoined = None
        mount = self._path(frames.given_object, frames.new_object)
        to_reference = self._path(frames.given_reference, frames.new_reference)
        paths = [path for path in (mount, to_reference) if path]
        self.moving = [path for path in paths if not path.is_fixed]
        self.is_fixed = not (self.unjoined or self.moving)
        planned_for = [path and (path.links, path.drives) for path in (mount, to_reference)]
        if self.unjoined or any(path.needs_tf for path in paths):
            self._graph.need_tf()
        if not self.unjoined and planned_for != self._planned_for:
            self._planned_for = planned_for
            source = self.stream.input
            self._position_known = MESSAGE_TYPES[source.type].has_position and all(
                path.position_known for path in paths
            )
            record = self._record_link if self.stream.target.link else None
            self.steps = Plan(source).carry_out(
                self.stream, self._gravity, mount, to_reference, record, self._health.report
            )

    def close(self) -> None:
        frames = self.frames
        self._graph.store.forget(frames.new_reference, frames.new_object, self._health.name)

    def _path(self, given: Alias, wanted: str) -> Path | None:
        if given.plain == wanted:
            return None
        store = self._graph.store
        # The graph may hold the sensor under the name that its driver sends, suffix and all.
        start = given.name if store.knows(given.name) else given.plain
        path = store.latest_path(given.plain if store.knows(given.plain) else start, wanted)
        if path is None:
            self.unjoined = (start, wanted)
        return path

    def _record_link(self, s: Sample) -> None:
        if not (s.orientation and s.position):
            return
        graph, frames = self._graph, self.frames
        try:
            link = graph.store.measured(
                frames.new_reference, frames.new_object, self._health.name, self._position_known
            )
        except FrameError as error:
            self._health.report(error.cause, str(error))
            return
        assert link.samples
        graph.store.record(link.samples, s.stamp_ns or graph.now_ns(), (s.orientation, s.position))
        s.linked = True

"""A chain: one frame in another, published whenever every link is known for a new instant."""

from rotation_node.frames.path import Path
from rotation_node.frames.transform import Pose
from rotation_node.rotations.quaternion import IDENTITY
from rotation_node.settings.model import Settings
from rotation_node.streams.health import LOG_SILENCE_S, SILENT_S, Health
from rotation_node.streams.live_graph import LiveGraph
from rotation_node.streams.naming import Alias
from rotation_node.streams.outputs import output_encoder, output_frames, output_topic
from rotation_node.streams.sample import Sample
from rotation_node.streams.tracker import Tracker
from rotation_node.streams.transport import Transport


class RunningChain:
    def __init__(
        self, settings: Settings, name: str, graph: LiveGraph, transport: Transport
    ) -> None:
        chain = settings.chains[name]
        self.health = Health(f'chain {name}', '', transport)
        self.tracker = Tracker(graph.store, chain.listed)
        self._name = name
        self._graph = graph
        self._steady_s = transport.steady_s
        self._started_s = transport.steady_s()
        self._publishers = [
            transport.publisher(output_topic(output, None, transport))
            for output in chain.outputs.values()
        ]
        self.configure(settings)
        graph.scheduler.listeners.append(self._follow)

    def configure(self, settings: Settings) -> None:
        chain = settings.chains[self._name]
        ends = [Alias(name, name, IDENTITY) for name in (chain.listed[0], chain.listed[-1])]
        encoders = [
            output_encoder(
                settings, output, None, output_frames(output, None, *ends), self.health.lock
            )
            for output in chain.outputs.values()
        ]
        self._senders = list(zip(encoders, self._publishers, strict=True))

    def survey(self) -> None:
        """Once a second: repeat a fixed chain, and say why a moving one is quiet."""
        path, health = self.tracker.path, self.health
        if path and path.is_fixed:
            self._send(self._graph.now_ns(), path.pose_at(0))
        quiet_s = self._steady_s() - (health.last_s or self._started_s)
        if quiet_s >= SILENT_S and not path:
            self._graph.need_tf()
        is_quiet = quiet_s >= SILENT_S or not health.received
        health.concern(
            'quiet', self._why_quiet(path) if is_quiet else '', quiet_s >= LOG_SILENCE_S
        )

    def _why_quiet(self, path: Path | None) -> str:
        if path is None:
            assert self.tracker.unjoined
            return str(self._graph.explain(*self.tracker.unjoined, 0))
        if path.instant(0) is None:
            return str(path.explain(0))
        joints = self._graph.store.joints
        moving = (link for link in path.links if not link.is_fixed)
        stalest = min(moving, key=lambda link: Path(link.child, [link], joints).span()[1])
        return f'no new instant: link {stalest} has stopped'

    def _follow(self) -> None:
        news = self.tracker.news()
        if news:
            self._send(*news)
        elif self.tracker.unjoined and not self._graph.has_link_streams:
            self._graph.need_tf()

    def _send(self, instant_ns: int, pose: Pose) -> None:
        health = self.health
        health.received += 1
        health.last_s = self._steady_s()
        sample = Sample()
        sample.stamp_ns = instant_ns
        sample.orientation, sample.position = pose
        try:
            for encode, publish in self._senders:
                if data := encode(sample):
                    publish(data)
            health.published += 1
        except Exception as error:
            health.refuse(error)

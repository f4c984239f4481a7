"""A chain: one frame in another, published whenever every link is known for a new instant."""

from rotation_node.frames.path import Path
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
        self.tracker = Tracker(graph.store, graph.scheduler, chain.listed, self.health, self._send)
        self._name = name
        self._graph = graph
        self._steady_s = transport.steady_s
        self._started_s = transport.steady_s()
        self._publishers = [
            transport.publisher(output_topic(output, None, transport))
            for output in chain.outputs.values()
        ]
        self.configure(settings)
        graph.follow(self.tracker)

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
            self._send(self._graph.now_ns(), path)
        quiet_s = self._steady_s() - (health.last_s or self._started_s)
        if quiet_s >= SILENT_S and (not path or path.needs_tf):
            self._graph.need_tf()
        is_quiet = quiet_s >= SILENT_S or not health.received
        health.concern(
            'quiet',
            self._graph.why_quiet(self.tracker) if is_quiet else '',
            quiet_s >= LOG_SILENCE_S,
        )

    def _send(self, instant_ns: int, path: Path) -> None:
        health = self.health
        health.received += 1
        health.last_s = self._steady_s()
        sample = Sample()
        sample.stamp_ns = instant_ns
        try:
            sample.orientation, sample.position = path.pose_at(instant_ns)
            for encode, publish in self._senders:
                if data := encode(sample):
                    publish(data)
            health.published += 1
        except Exception as error:
            health.refuse(error)

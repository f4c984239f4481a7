"""One input topic: each message is decoded, waits for its links if it must, and goes out."""

from rotation_node.settings.message_types import MESSAGE_TYPES
from rotation_node.settings.model import Settings
from rotation_node.streams.decoders import Decoder
from rotation_node.streams.health import Health
from rotation_node.streams.live_graph import LiveGraph
from rotation_node.streams.outputs import output_topic
from rotation_node.streams.plausibility import Plausibility
from rotation_node.streams.route import Route
from rotation_node.streams.sample import Sample
from rotation_node.streams.transport import Topic, Transport
from rotation_node.streams.waiting import WaitQueue

MAX_ROUTES = 256


def input_topic(settings: Settings, name: str, transport: Transport) -> Topic:
    source = settings.streams[name].input
    return Topic(
        transport.resolve(source.topic),
        MESSAGE_TYPES[source.type].full_name,
        source.qos.reliability == 'reliable',
        source.qos.depth,
    )


class RunningStream:
    def __init__(
        self, settings: Settings, name: str, graph: LiveGraph, transport: Transport
    ) -> None:
        stream = settings.streams[name]
        topic = input_topic(settings, name, transport)
        self.health = Health(f'stream {name}', topic.name, transport)
        self.latest: tuple[Sample, Route] | None = None
        """The last sample that went out, as the outputs saw it."""
        self._name = name
        self._graph = graph
        self._store = graph.store
        self._transport = transport
        self._steady_s = transport.steady_s
        self._publishers = [
            transport.publisher(output_topic(output, stream.input, transport))
            for output in stream.outputs.values()
        ]
        self._routes: dict[tuple[str, str], Route] = {}
        self._waiting = WaitQueue(graph, self.health, self._route, self._send)
        self.configure(settings)
        transport.subscribe(topic, self.receive, self.health)

    def configure(self, settings: Settings) -> None:
        source = settings.streams[self._name].input
        self._settings = settings
        self._decode = Decoder(source, settings, self._transport.now_ns, self.health.report).decode
        self._plausibility = Plausibility(source, settings)
        self._remember = self._plausibility.recent.append
        for route in self._routes.values():
            route.close()
        self._routes.clear()

    def receive(self, data: bytes) -> None:
        health = self.health
        health.received += 1
        health.last_s = self._steady_s()
        self._remember(data)
        try:
            sample = self._decode(data)
            route = self._routes.get(sample.names)
            if route is None or route.version != self._store.version:
                route = self._route(sample)
            if route.is_fixed and not self._waiting.lanes:
                self._send(sample, route)
            else:
                self._waiting.submit(sample.stamp_ns, route, sample)
        except Exception as error:
            health.refuse(error)

    def survey(self) -> None:
        self.health.concern('settings', self._plausibility.doubt())

    def _route(self, sample: Sample) -> Route:
        routes = self._routes
        route = routes.get(sample.names)
        if route is None:
            if len(routes) >= MAX_ROUTES:
                routes.pop(next(iter(routes))).close()
            route = routes[sample.names] = Route(
                self._settings,
                self._name,
                sample.names,
                self._publishers,
                self._graph,
                self.health,
            )
        if route.version != self._store.version:
            route.refresh()
        return route

    def _send(self, sample: Sample, route: Route) -> None:
        for step in route.steps:
            step(sample)
        health = self.health
        sent = linked = sample.linked
        for encode, publish in route.senders:
            data = encode(sample)
            if data:
                publish(data)
                sent = True
            elif not sample.faulty:
                self._report_lack(sample)
        if sent:
            health.published += 1
            self.latest = sample, route
        else:
            health.dropped += 1
            if not (sample.faulty or sample.orientation):
                self._report_lack(sample)
        if linked:
            self._graph.scheduler.run_pending()

    def _report_lack(self, sample: Sample) -> None:
        sample.faulty = True
        self.health.report('no orientation', 'it is marked absent, so what needs one is skipped')

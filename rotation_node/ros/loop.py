"""What carries messages from subscriptions to the engine, and the one built on `rclpy.spin`."""

import math
import threading
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import rclpy
from rclpy.clock import Clock, ClockType
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.task import Future

from rotation_node.ros.endpoints import create_subscription
from rotation_node.streams.agenda import Agenda
from rotation_node.streams.health import Health
from rotation_node.streams.transport import Publish, Topic

_POLL_S = 0.02


class Loop(ABC):
    """Services, parameters and timers always run on the stock executor."""

    name: str

    def __init__(self, node: Node) -> None:
        self.agenda = Agenda()
        self.executor = SingleThreadedExecutor()
        self._node = node
        self._lock = threading.Lock()
        self._stopped = Future()

    @contextmanager
    def paused(self) -> Iterator[None]:
        """Hold the messages back while the executor's thread uses the engine."""
        with self._lock:
            yield
        if self.agenda.deadline_s < math.inf:
            self._mind_deadline()

    def work(self) -> dict[str, Callable[[], None]]:
        """Return what must run, each on a thread of its own, until `stop`."""
        return {'executor': self._spin}

    def stop(self) -> None:
        self._stopped.set_result(None)
        self.executor.wake()

    def _spin(self) -> None:
        rclpy.spin_until_future_complete(self._node, self._stopped, self.executor)

    @abstractmethod
    def subscribe(self, topic: Topic, callback: Callable[[bytes], None], health: Health) -> None:
        """`topic` has its name from before remapping."""

    @abstractmethod
    def publish_function(self, publisher: Any) -> Publish: ...

    @abstractmethod
    def survey(self) -> None:
        """Called once a second, while paused."""

    @abstractmethod
    def _mind_deadline(self) -> None: ...


class StockLoop(Loop):
    """Uses only rclpy's public interface, at two to three times the CPU."""

    name = 'the stock executor'

    def __init__(self, node: Node) -> None:
        super().__init__(node)
        steady = Clock(clock_type=ClockType.STEADY_TIME)
        self._timer = node.create_timer(_POLL_S, self._poll, clock=steady)

    def subscribe(self, topic: Topic, callback: Callable[[bytes], None], health: Health) -> None:
        def receive(data: bytes) -> None:
            with self.paused():
                callback(data)

        create_subscription(self._node, topic, receive)

    def publish_function(self, publisher: Any) -> Publish:
        publish: Publish = publisher.publish
        return publish

    def survey(self) -> None:
        """The stock executor does not tell of lost messages on every distribution."""

    def _mind_deadline(self) -> None:
        if self._timer.is_canceled():
            self._timer.reset()

    def _poll(self) -> None:
        if time.monotonic() >= self.agenda.deadline_s:
            self.agenda.settle()
        if self.agenda.deadline_s == math.inf:
            self._timer.cancel()

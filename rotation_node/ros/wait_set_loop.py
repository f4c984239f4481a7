"""The fast loop, and every use of rclpy's semi-private wait set, take and publish.

The stock executor rebuilds its wait set and a task for each message, which costs far more than
the arithmetic. Here one thread waits on the inputs that are speaking and drains them. A wait
costs time for each subscription in it, so another thread watches those that have gone quiet.
"""

import math
import os
import time
from collections.abc import Callable
from typing import Any

from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.guard_condition import GuardCondition
from rclpy.impl import implementation_singleton
from rclpy.node import Node

from rotation_node.ros.endpoints import create_subscription
from rotation_node.ros.loop import Loop
from rotation_node.ros.losses import Losses
from rotation_node.streams.health import Health
from rotation_node.streams.transport import Publish, Topic

STOCK_EXECUTOR_VARIABLE = 'ROTATION_NODE_STOCK_EXECUTOR'
_MESSAGES_PER_TURN = range(32)
"""After these, the other inputs and the executor's thread get their turn."""
_SINGLES = 7
"""After a lone message, so many turns take one message and spare the look for a second."""
_FOREVER = -1
_NEEDED = {
    'WaitSet': ('clear_entities', 'add_subscription', 'add_guard_condition', 'wait', 'is_ready'),
    'Subscription': ('take_message',),
    'Publisher': ('publish_raw',),
}
_rclpy = getattr(implementation_singleton, 'rclpy_implementation', None)


def is_available(node: Node) -> bool:
    if os.environ.get(STOCK_EXECUTOR_VARIABLE, '') not in ('', '0'):
        return False
    try:
        for owner, methods in _NEEDED.items():
            for method in methods:
                getattr(getattr(_rclpy, owner), method)
        _Waiter(node).waiting_on([])(0)
    except (AttributeError, TypeError, RuntimeError):
        return False
    return True


class _HiddenGroup(ReentrantCallbackGroup):
    """Keeps the stock executor away from its subscriptions."""

    def can_execute(self, entity: Any) -> bool:
        return False


class _Outbox:
    """Holds back what a turn publishes, in order, until the turn's messages are converted."""

    def __init__(self) -> None:
        self.is_holding = False
        self.held: list[tuple[Publish, bytes]] = []

    def leading_to(self, publish: Publish) -> Publish:
        hold = self.held.append
        return lambda data: hold((publish, data)) if self.is_holding else publish(data)


class _Inlet:
    def __init__(
        self, subscription: Any, callback: Callable[[bytes], None], losses: Losses, outbox: _Outbox
    ) -> None:
        self.handle = subscription.handle
        self.losses = losses
        self.has_spoken = True
        take, kind, held = self.handle.take_message, subscription.msg_type, outbox.held
        singles = 0

        def drain() -> None:
            """Take all, convert all, publish all: alternating would cool the CPU's caches."""
            nonlocal singles
            turn = []
            for _ in _MESSAGES_PER_TURN:
                if not (taken := take(kind, True)):
                    losses.backlog = 0
                    break
                turn.append(taken)
                if singles:
                    break
            else:
                losses.backlog += len(turn)
                losses.longest_backlog = max(losses.longest_backlog, losses.backlog)
            if not turn:
                return
            self.has_spoken = True
            singles = singles - 1 if singles else _SINGLES * (len(turn) == 1)
            outbox.is_holding = True
            for data, info in turn:
                callback(data)
                losses.follow(info)
            outbox.is_holding = False
            for publish, data in held:
                try:
                    publish(data)
                except Exception as error:
                    losses.health.report('unexpected error', repr(error))
            held.clear()

        self.drain = drain


class _Waiter:
    """A wait that another thread can cut short. `inlets` is replaced, never changed in place."""

    def __init__(self, node: Node) -> None:
        self.inlets: list[_Inlet] = []
        self._context = node.context
        self._guard = GuardCondition(None, None, context=node.context)
        self.wake = self._guard.trigger

    def assign(self, inlets: list[_Inlet]) -> None:
        self.inlets = inlets
        self.wake()

    def waiting_on(
        self, inlets: list[_Inlet], may_guess: bool = False
    ) -> Callable[[int], list[_Inlet]]:
        """Return a function that waits for so many nanoseconds, and gives the inlets to read.

        With `may_guess`, a lone inlet is given without asking whether it has a message.
        """
        assert _rclpy
        wait_set = _rclpy.WaitSet(len(inlets), 1, 0, 0, 0, 0, self._context.handle)
        clear, add, add_guard = (
            wait_set.clear_entities,
            wait_set.add_subscription,
            wait_set.add_guard_condition,
        )
        block, is_ready, guard = wait_set.wait, wait_set.is_ready, self._guard.handle
        handles = [inlet.handle for inlet in inlets]
        guesses = may_guess and len(inlets) == 1

        def wait(timeout_ns: int) -> list[_Inlet]:
            clear()
            add_guard(guard)
            for handle in handles:
                add(handle)
            block(timeout_ns)
            if guesses:
                return inlets
            return [inlet for i, inlet in enumerate(inlets) if is_ready('subscription', i)]

        return wait


class WaitSetLoop(Loop):
    name = 'its own wait set'

    def __init__(self, node: Node) -> None:
        super().__init__(node)
        self._group = _HiddenGroup()
        self._outbox = _Outbox()
        self._speaking = _Waiter(node)
        self._quiet = _Waiter(node)

    def subscribe(self, topic: Topic, callback: Callable[[bytes], None], health: Health) -> None:
        subscription = create_subscription(self._node, topic, callback, self._group)
        losses = Losses(self._node, topic.depth, health)
        inlet = _Inlet(subscription, callback, losses, self._outbox)
        self._speaking.assign([*self._speaking.inlets, inlet])

    def publish_function(self, publisher: Any) -> Publish:
        return self._outbox.leading_to(publisher.handle.publish_raw)

    def work(self) -> dict[str, Callable[[], None]]:
        return {**super().work(), 'messages': self._read, 'quiet inputs': self._watch}

    def stop(self) -> None:
        super().stop()
        self._speaking.assign([])
        self._quiet.assign([])

    def survey(self) -> None:
        inlets = self._speaking.inlets
        quiet = [inlet for inlet in inlets if not inlet.has_spoken]
        if quiet:
            self._speaking.assign([inlet for inlet in inlets if inlet.has_spoken])
            self._quiet.assign(self._quiet.inlets + quiet)
        for inlet in inlets:
            inlet.has_spoken = False
            inlet.losses.report()

    def _mind_deadline(self) -> None:
        self._speaking.wake()

    def _read(self) -> None:
        waiter, scheduler, lock, never = self._speaking, self.scheduler, self._lock, math.inf
        is_wanted = self._turnstile.locked
        while self._is_running:
            inlets = waiter.inlets
            wait = waiter.waiting_on(inlets, may_guess=True)
            while inlets is waiter.inlets and self._is_running:
                timeout_ns = _FOREVER
                if scheduler.deadline_s < never:
                    timeout_ns = self._run_if_due()
                ready = wait(timeout_ns)
                for inlet in ready:
                    if is_wanted():
                        with self._turnstile:
                            pass
                    with lock:
                        inlet.drain()

    def _run_if_due(self) -> int:
        with self._lock:
            if time.monotonic() >= self.scheduler.deadline_s:
                self.scheduler.run_pending()
            left_s = self.scheduler.deadline_s - time.monotonic()
        return _FOREVER if left_s == math.inf else max(0, math.ceil(left_s * 1e9))

    def _watch(self) -> None:
        quiet, speaking = self._quiet, self._speaking
        while self._is_running:
            woken = quiet.waiting_on(quiet.inlets)(_FOREVER)
            with self.paused():
                if woken:
                    quiet.inlets = [inlet for inlet in quiet.inlets if inlet not in woken]
                    for inlet in woken:
                        inlet.has_spoken = True
                    speaking.assign(speaking.inlets + woken)

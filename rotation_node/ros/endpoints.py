"""Publishers and subscriptions of serialized messages."""

from collections.abc import Callable
from importlib import import_module
from typing import Any

from rclpy.node import Node, PublisherEventCallbacks, SubscriptionEventCallbacks
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.subscription import Subscription

from rotation_node.streams.transport import Topic


def message_class(full_name: str) -> Any:
    package, _, name = full_name.split('/')
    return getattr(import_module(f'{package}.msg'), name)


def _qos(topic: Topic) -> QoSProfile:
    reliability = ReliabilityPolicy.RELIABLE if topic.reliable else ReliabilityPolicy.BEST_EFFORT
    durability = DurabilityPolicy.TRANSIENT_LOCAL if topic.latched else DurabilityPolicy.VOLATILE
    return QoSProfile(depth=topic.depth, reliability=reliability, durability=durability)


def create_publisher(node: Node, topic: Topic) -> Any:
    # Each event handler slows the executor. A reliable publisher suits every subscriber, so
    # only a best-effort one keeps rclpy's warning of incompatible QoS.
    events = PublisherEventCallbacks(use_default_callbacks=not topic.reliable)
    kind = message_class(topic.type)
    return node.create_publisher(kind, topic.name, _qos(topic), event_callbacks=events)


def create_subscription(
    node: Node,
    topic: Topic,
    callback: Callable[[bytes], None],
    group: Any = None,
    on_info: Callable[[dict[str, Any]], None] | None = None,
) -> Any:
    """`on_info` gets what DDS tells of each message, except on Humble, whose executor keeps it."""

    def with_info(data: bytes, info: dict[str, Any]) -> None:
        assert on_info
        on_info(info)
        callback(data)

    return node.create_subscription(
        message_class(topic.type),
        topic.name,
        with_info if on_info and hasattr(Subscription, 'CallbackType') else lambda d: callback(d),
        _qos(topic),
        callback_group=group,
        event_callbacks=SubscriptionEventCallbacks(use_default_callbacks=False),
        raw=True,
    )

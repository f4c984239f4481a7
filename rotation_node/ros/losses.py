"""Notices messages that were published but never reached the node."""

from typing import Any

from rclpy.node import Node

from rotation_node.streams.health import Health


class Losses:
    """Gaps in the publisher's numbering count them, but only where one publisher speaks and
    the distribution passes its numbers on. Otherwise a queue that never empties is the sign.
    """

    def __init__(self, node: Node, depth: int, health: Health) -> None:
        self.health = health
        self.backlog = 0
        """Messages read since the queue was last empty."""
        self.longest_backlog = 0
        self._node = node
        self._depth = depth
        self._expected = 0
        self._skipped = 0
        self._is_countable = True

    def follow(self, info: dict[str, Any]) -> None:
        """Take what DDS tells of a message."""
        number = info.get('publication_sequence_number') or 0
        if number != self._expected:
            if number < self._expected:
                self._is_countable = False
            elif self._expected:
                self._skipped += number - self._expected
        self._expected = number + 1

    def report(self) -> None:
        health, depth = self.health, self._depth
        if depth == 1:
            return  # A queue of one asks for the latest message only.
        if self._skipped and self._node.count_publishers(health.topic) > 1:
            self._is_countable = False
        if self._is_countable and self._skipped:
            detail = (
                f'the node is overloaded and the oldest of its {depth} queued were dropped, '
                'or the network lost them'
            )
            health.report('lost before it was read', detail, self._skipped)
        elif not self._is_countable and self.longest_backlog >= 2 * depth:
            detail = f'its queue of {depth} does not empty, so the oldest messages may be dropped'
            health.report('overloaded', detail)
        self._skipped = self.longest_backlog = 0
        self._is_countable = True

"""`rotation_tool view`: shows frames and streams in a browser. It publishes nothing."""

from rotation_node.tool.view.command import add_arguments, run

__all__ = ['add_arguments', 'run']

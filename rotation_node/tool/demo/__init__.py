"""`rotation_tool demo`: starts the node, plays it a simulation or a bag, and shows the result."""

from rotation_node.tool.demo.command import add_arguments, run

__all__ = ['add_arguments', 'run']

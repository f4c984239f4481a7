"""The options with which `table` and `convert` say what a rotation is, and what it becomes."""

import argparse

from rotation_node.rotations import Convention
from rotation_node.rotations.axes import body_axes, world_axes
from rotation_node.rotations.quaternion import conjugate, multiply
from rotation_node.rotations.scalar import Reader, reader


def add_conversion_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add('--from', dest='source', required=True, metavar='C', help="such as 'quaternion wxyz'")
    add('--to', dest='target', required=True, metavar='C', help="such as 'rpy deg'")
    add('--world', default='ENU', metavar='W', help='of the input, such as NED (default: ENU)')
    add('--body', default='FLU', metavar='B', help='of the input, such as FRD (default: FLU)')
    add('--to-world', default='ENU', metavar='W', help='of the result (default: ENU)')
    add('--to-body', default='FLU', metavar='B', help='of the result (default: FLU)')


def reader_in_new_axes(source: Convention, args: argparse.Namespace) -> Reader:
    """Return the function from the input's values to a quaternion in the result's axes."""
    world, new_world = world_axes(args.world), world_axes(args.to_world)
    body, new_body = body_axes(args.body), body_axes(args.to_body)
    read = reader(source)
    if world.matrix == new_world.matrix and body.matrix == new_body.matrix:
        return read
    q_newworld_world = multiply(conjugate(new_world.quaternion), world.quaternion)
    q_body_newbody = multiply(conjugate(body.quaternion), new_body.quaternion)
    return lambda values: multiply(multiply(q_newworld_world, read(values)), q_body_newbody)

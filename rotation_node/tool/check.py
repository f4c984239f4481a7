"""`rotation_tool check`: validates settings, and says in words what the node would do."""

import argparse
from collections import defaultdict
from collections.abc import Iterator

from rotation_node.frames.links import Link
from rotation_node.frames.store import LinkStore
from rotation_node.frames.transform import compose_poses
from rotation_node.rotations import convert
from rotation_node.settings.declaration import leaves
from rotation_node.settings.load import load_settings
from rotation_node.settings.message_types import MESSAGE_TYPES
from rotation_node.settings.model import (
    Input,
    Output,
    Settings,
    Target,
    output_convention,
    output_type,
)
from rotation_node.streams.engine import Engine
from rotation_node.streams.naming import stream_frames
from rotation_node.streams.transport import Unconnected

_DEEPEST_INDENT = 24
_HEADER, _CHILD = '<header.frame_id>', '<child_frame_id>'


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument('file', metavar='FILE')
    parser.add_argument('--node', help='whose section to take from a ROS parameter file')


def run(arguments: argparse.Namespace) -> int:
    node_name = arguments.node and '/' + arguments.node.lstrip('/')
    settings = load_settings(arguments.file, node_name=node_name)
    store = Engine(settings, Unconnected()).graph.store
    for name in settings.streams:
        print(f'stream {name}', *_stream(settings, name, store), sep='\n  ', end='\n\n')
    for name, chain in settings.chains.items():
        way = _way(settings, store, chain.listed[0], chain.listed[-1])
        lines = [f'{chain.listed[0]} in {chain.listed[-1]}, {way}']
        lines += _outputs(settings, chain.outputs, None)
        print(f'chain {name}', *lines, sep='\n  ', end='\n\n')
    if store.frames:
        print('frames', *_tree(store), sep='\n  ', end='\n\n')
    print(f'{arguments.file} is valid')
    return 0


def _stream(settings: Settings, name: str, store: LinkStore) -> Iterator[str]:
    stream = settings.streams[name]
    source, target = stream.input, stream.target
    kind = MESSAGE_TYPES[source.type]
    role = source.header_frame or kind.header
    in_message = (_CHILD if kind.has_child else '', _HEADER if role else '')
    frames = stream_frames(settings, name, (_HEADER, '') if role == 'object' else in_message)
    convention = f', {settings.convention(source.convention)}' if source.convention else ''
    yield (
        f'read {source.topic} ({source.type}{convention}, {source.qos.reliability}): '
        f'{frames.given_object.name} in {frames.given_reference.name}'
    )
    yield from _input_steps(source)
    if frames.new_object != frames.object:
        way = _way(settings, store, frames.object, frames.new_object)
        yield f'change the object to {frames.new_object}, {way}'
    if target.lever_arm != 'none':
        yield f'take the lever arm out of the acceleration ({target.lever_arm})'
    if target.gravity not in (None, source.gravity):
        verb = 'add' if target.gravity == 'included' else 'remove'
        yield f'{verb} gravity of {settings.gravity_magnitude} m/s^2'
    if frames.new_reference != frames.reference:
        way = _way(settings, store, frames.reference, frames.new_reference)
        yield f'change the reference to {frames.new_reference}, {way}'
    yield from _offset_steps(target)
    if target.link:
        yield f'keep {frames.new_object} in {frames.new_reference} as a moving link'
    if target.world != 'ENU':
        yield f'turn the world axes from ENU to {target.world}: {frames.output_reference.name}'
    if target.body != 'FLU':
        yield f'turn the body axes from FLU to {target.body}: {frames.output_object.name}'
    for quantity, _, deviations in leaves(target.stddev):
        if deviations:
            yield f'replace the {quantity} covariance by standard deviations {_list(deviations)}'
    yield from _outputs(settings, stream.outputs, source)
    written = (output_type(output, source) for output in stream.outputs.values())
    if not kind.has_position and (target.link or any(each.has_position for each in written)):
        yield f"note: {source.type} has no position, so it is placed at its reference's origin"


def _input_steps(source: Input) -> Iterator[str]:
    if source.orientation == 'absent':
        yield 'take the orientation as absent'
    if source.acceleration_unit != 'm/s^2':
        yield f'scale the acceleration from {source.acceleration_unit} to m/s^2'
    if source.angular_velocity_unit != 'rad/s':
        yield f'scale the angular velocity from {source.angular_velocity_unit} to rad/s'
    if source.twist_frame == 'parent':
        yield "turn the twist from the reference's axes to the object's"
    if source.orientation_covariance_axes == 'body':
        yield 'take the orientation covariance as about the body axes'
    if source.world != 'ENU':
        yield f'turn the world axes from {source.world} to ENU'
    if source.body != 'FLU':
        yield f'turn the body axes from {source.body} to FLU'


def _offset_steps(target: Target) -> Iterator[str]:
    if target.yaw_offset_deg:
        yield f'add {target.yaw_offset_deg:g} deg of yaw'
    if declination := target.declination_east_deg:
        yield f'add {-declination:g} deg of yaw, for a declination of {declination:g} deg east'
    if any(target.tare[:3]):
        yield f'tare by rpy deg {_list(convert(target.tare, "quaternion", "rpy deg").tolist())}'


def _outputs(settings: Settings, outputs: dict[str, Output], source: Input | None) -> list[str]:
    lines = []
    for output in outputs.values():
        kind = output_type(output, source)
        convention = settings.convention(output_convention(output, source) or 'quaternion')
        details = [kind.name, *([] if kind.values == 'none' else [str(convention)])]
        details += [
            f'{key} {getattr(output, key)}'
            for key in ('frame_id', 'child_frame_id')
            if getattr(output, key)
        ]
        lines.append(f'publish {output.topic} ({", ".join(details)})')
    return lines


def _way(settings: Settings, store: LinkStore, start: str, end: str) -> str:
    if path := store.path(start, end):
        return f'{"fixed" if path.is_fixed else "moving"}: {" -> ".join(path.frames)}'
    if start.startswith('<') and store.knows(end):
        return 'through the frames below'
    suppliers = [
        supplier
        for supplier, is_there in (
            ('a stream with link: true', any(s.target.link for s in settings.streams.values())),
            ('the robot description', settings.robot.description_topic),
            ('tf', settings.tf.listen != 'false'),
        )
        if is_there
    ]
    if not suppliers:
        return 'but no link leads there, and tf.listen is false'
    return f'through links that {" or ".join(suppliers)} must supply'


def _tree(store: LinkStore) -> Iterator[str]:
    children: dict[str, list[Link]] = defaultdict(list)
    for link in store.declared.values():
        children[link.parent].append(link)
    roots = sorted(store.frames - store.declared.keys(), reverse=True)
    stack = [(root, '', 0) for root in roots]
    while stack:
        frame, words, depth = stack.pop()
        parent = f' in {store.declared[frame].parent}' if depth > _DEEPEST_INDENT else ''
        yield f'{"  " * min(depth, _DEEPEST_INDENT)}{frame}{parent}{words}'
        stack += [(link.child, f': {_link(link)}', depth + 1) for link in children[frame][::-1]]


def _link(link: Link) -> str:
    if not link.is_fixed:
        return link.kind
    q_parent_child, translation = compose_poses(link.origin, link.tip)
    angles = convert(q_parent_child, 'quaternion', 'rpy deg').tolist()
    return f'fixed at {_list(translation)}, rpy deg {_list(angles)}'


def _list(values: list[float] | tuple[float, ...]) -> str:
    return f'[{", ".join(f"{round(value, 9) + 0.0:g}" for value in values)}]'

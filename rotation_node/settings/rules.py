"""Rules that involve more than one key."""

from rotation_node.rotations.convention import Convention, is_reserved
from rotation_node.rotations.quaternion import normalized
from rotation_node.settings.declaration import keys_of
from rotation_node.settings.kinds import count_rule
from rotation_node.settings.message_types import MESSAGE_TYPES, MessageType
from rotation_node.settings.model import (
    Chain,
    Frame,
    Input,
    Output,
    Settings,
    Stream,
    output_convention,
    output_type,
)

MAX_STREAMS = 1000
MAX_CONVENTIONS = 256
_ONLY_FOR = {
    'input.acceleration_unit': ('Imu',),
    'input.angular_velocity_unit': ('Imu', 'Odometry'),
    'input.gravity': ('Imu',),
    'input.orientation': ('Imu',),
    'input.orientation_covariance_axes': ('Imu', 'Odometry', 'PoseWithCovarianceStamped'),
    'input.twist_frame': ('Odometry',),
    'target.gravity': ('Imu',),
    'target.lever_arm': ('Imu',),
}


def check_settings(settings: Settings) -> None:
    if len(settings.conventions) > MAX_CONVENTIONS:
        rule = f'over the limit of {MAX_CONVENTIONS:,} names'
        raise settings.mistake('conventions', None, rule)
    spellings: dict[str, str] = {}
    for name, text in settings.conventions.items():
        if (first := spellings.setdefault(name.lower(), name)) != name:
            rule = f'repeats {first!r}: letter case does not matter in a convention'
            raise settings.mistake(f'conventions.{name}', text, rule)
        if is_reserved(name) or len(name.split()) != 1:
            rule = 'the name must be one word that is not already a convention or a modifier'
            raise settings.mistake(f'conventions.{name}', text, rule)
        _convention(settings, f'conventions.{name}', text)
    robot = settings.robot
    if sum(map(bool, (robot.urdf, robot.description_topic, settings.robot_description))) > 1:
        rule = 'give only one of robot.urdf, robot.description_topic and robot_description'
        raise settings.mistake('robot', None, rule)
    if len(settings.streams) + len(settings.chains) > MAX_STREAMS:
        rule = f'over the limit of {MAX_STREAMS:,} streams and chains in one node'
        raise settings.mistake('streams', None, rule)
    for name, frame in settings.frames.items():
        _check_frame(settings, f'frames.{name}', frame)
    for name, stream in settings.streams.items():
        _check_stream(settings, f'streams.{name}', stream)
    for name, chain in settings.chains.items():
        _check_chain(settings, f'chains.{name}', chain)


def _convention(settings: Settings, key: str, text: str) -> Convention:
    try:
        return settings.convention(text)
    except ValueError as error:
        raise settings.mistake(key, text, str(error)) from None


def _check_frame(settings: Settings, key: str, frame: Frame) -> None:
    convention = _convention(settings, f'{key}.convention', frame.convention)
    if frame.rotation is not None and len(frame.rotation) != convention.size:
        rule = f'{frame.convention!r} {count_rule(convention.size, len(frame.rotation))}'
        raise settings.mistake(f'{key}.rotation', frame.rotation, rule)
    placed = frame.rotation is not None or any(frame.translation)
    if sum(map(bool, (placed, frame.dh, frame.modified_dh))) > 1:
        rule = 'give only one of dh, modified_dh, or translation and rotation'
        raise settings.mistake(key, None, rule)
    joint = frame.joint
    if joint and (frame.dh or frame.modified_dh) and any(joint.axis[:2]):
        raise settings.mistake(f'{key}.joint.axis', joint.axis, 'a DH joint moves on the z axis')
    if joint and not joint.mimic and (joint.multiplier != 1.0 or joint.offset):
        rule = 'multiplier and offset need mimic, the joint to follow'
        raise settings.mistake(f'{key}.joint', None, rule)


def _check_stream(settings: Settings, key: str, stream: Stream) -> None:
    source, target = stream.input, stream.target
    message_type = MESSAGE_TYPES[source.type]
    _check_message(settings, f'{key}.input', message_type, source.convention, source.header_frame)
    for dotted, types in _ONLY_FOR.items():
        part, name = dotted.split('.')
        section = getattr(stream, part)
        value = getattr(section, name)
        if source.type not in types and value != keys_of(type(section))[name].default:
            rule = f'applies only to an input of type {" or ".join(types)}, not {source.type}'
            raise settings.mistake(f'{key}.{dotted}', value, rule)
    try:
        normalized(target.tare)
    except ValueError as error:
        raise settings.mistake(f'{key}.target.tare', target.tare, str(error)) from None
    if target.lever_arm != 'none' and not (target.frame or settings.target_frame):
        rule = 'needs target.frame, the frame to carry the acceleration to'
        raise settings.mistake(f'{key}.target.lever_arm', target.lever_arm, rule)
    if target.link and (message_type.values == 'none' or source.orientation == 'absent'):
        rule = 'a link needs an orientation, and this input has none'
        raise settings.mistake(f'{key}.target.link', True, rule)
    if not stream.outputs and not target.link:
        raise settings.mistake(key, None, 'needs outputs, or target.link: true')
    _check_outputs(settings, key, stream.outputs, source)


def _check_chain(settings: Settings, key: str, chain: Chain) -> None:
    by_ends = bool(chain.object and chain.reference) and chain.frames is None
    by_list = len(chain.frames or ()) >= 2 and not (chain.object or chain.reference)
    if not by_ends and not by_list:
        rule = 'needs either object and reference, or frames with two or more names'
        raise settings.mistake(key, None, rule)
    if by_ends and chain.order != 'object_first':
        raise settings.mistake(f'{key}.order', chain.order, 'applies only to a list of frames')
    if not chain.outputs:
        raise settings.mistake(key, None, 'needs outputs')
    _check_outputs(settings, key, chain.outputs, None)


def _check_outputs(
    settings: Settings, owner: str, outputs: dict[str, Output], source: Input | None
) -> None:
    for name, output in outputs.items():
        key = f'{owner}.outputs.{name}'
        message_type = output_type(output, source)
        if (message_type.name == 'MagneticField') != bool(
            source and source.type == 'MagneticField'
        ):
            rule = 'a MagneticField holds no orientation, so it converts only to itself'
            raise settings.mistake(f'{key}.type', message_type.name, rule)
        inherited = output_convention(output, source) if message_type.needs_convention else None
        convention = output.convention or inherited
        _check_message(settings, key, message_type, convention, output.header_frame)
        if output.frame_id and not message_type.header:
            rule = f'a {message_type.name} has no header'
            raise settings.mistake(f'{key}.frame_id', output.frame_id, rule)
        if output.child_frame_id and not message_type.has_child:
            rule = f'a {message_type.name} has no child_frame_id'
            raise settings.mistake(f'{key}.child_frame_id', output.child_frame_id, rule)


def _check_message(
    settings: Settings,
    key: str,
    message_type: MessageType,
    text: str | None,
    header_frame: str | None,
) -> None:
    name, values = message_type.name, message_type.values
    if header_frame and header_frame != message_type.header and not message_type.header_varies:
        rule = f'applies only to QuaternionStamped and Vector3Stamped, not {name}'
        raise settings.mistake(f'{key}.header_frame', header_frame, rule)
    key = f'{key}.convention'
    if text is None:
        if message_type.needs_convention:
            rule = f'a {name} does not say what its numbers mean: give one, such as rpy deg'
            raise settings.mistake(key, None, rule)
        return
    convention = _convention(settings, key, text)
    others = 'RotationStamped and Float64MultiArray hold any convention'
    if values == 'none':
        raise settings.mistake(key, text, f'a {name} holds no orientation')
    if values == 'quaternion' and convention.kind != 'quaternion':
        raise settings.mistake(key, text, f'the type {name} holds a quaternion; {others}')
    if values == 'three' and convention.size != 3:
        rule = f'the type {name} holds 3 numbers, not {convention.size}; {others}'
        raise settings.mistake(key, text, rule)

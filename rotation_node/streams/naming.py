"""Which frames a stream's message is about, before and after its steps."""

from typing import NamedTuple

from rotation_node.frames.links import frame_name
from rotation_node.rotations.axes import body_axes, rename_frame, world_axes
from rotation_node.rotations.quaternion import Quaternion
from rotation_node.settings.model import Settings

ENU, FLU = world_axes('ENU'), body_axes('FLU')


class Alias(NamedTuple):
    """A frame under other axes: `name` is `plain`, turned by `q_plain_name`."""

    plain: str
    name: str
    q_plain_name: Quaternion


class Frames(NamedTuple):
    """Every name but the aliases' stands for ENU or FLU axes."""

    object: str
    reference: str
    new_object: str
    new_reference: str
    given_object: Alias
    given_reference: Alias
    output_object: Alias
    output_reference: Alias


def stream_frames(settings: Settings, name: str, in_message: tuple[str, str]) -> Frames:
    source, target = settings.streams[name].input, settings.streams[name].target
    world, body = world_axes(source.world), body_axes(source.body)
    given_object = source.frame or frame_name(in_message[0]) or name
    given_reference = source.reference or frame_name(in_message[1]) or 'world'
    # An Imu has one name only, so REP-145 puts the world's suffix on it: `imu_link_ned`.
    object_frame = rename_frame(given_object, world, ENU) if source.type == 'Imu' else given_object
    object_frame = rename_frame(object_frame, body, FLU)
    reference = rename_frame(given_reference, world, ENU)
    new_object = target.frame or settings.target_frame or object_frame
    new_reference = target.reference or reference
    new_world, new_body = world_axes(target.world), body_axes(target.body)
    return Frames(
        object_frame,
        reference,
        new_object,
        new_reference,
        Alias(object_frame, given_object, body.quaternion),
        Alias(reference, given_reference, world.quaternion),
        Alias(new_object, rename_frame(new_object, FLU, new_body), new_body.quaternion),
        Alias(new_reference, rename_frame(new_reference, ENU, new_world), new_world.quaternion),
    )

"""The outputs of a stream or a chain: their topics, and what each message is to say."""

from collections.abc import Callable

from rotation_node.settings.model import Input, Output, Settings, output_convention, output_type
from rotation_node.streams.encoders import Encode, encoder
from rotation_node.streams.naming import Alias
from rotation_node.streams.sample import Sample
from rotation_node.streams.transport import Publish, Topic, Transport

Sender = tuple[Encode, Publish]


def output_topic(output: Output, source: Input | None, transport: Transport) -> Topic:
    return Topic(
        transport.resolve(output.topic),
        output_type(output, source).full_name,
        output.qos.reliability == 'reliable',
        output.qos.depth,
    )


def output_frames(
    output: Output, source: Input | None, object_frame: Alias, reference: Alias
) -> tuple[Alias, Alias]:
    """Return what `header.frame_id` and `child_frame_id` name."""
    role = output.header_frame or output_type(output, source).header
    header = object_frame if role == 'object' else reference
    return (
        header._replace(name=output.frame_id or header.name),
        object_frame._replace(name=output.child_frame_id or object_frame.name),
    )


def output_encoder(
    settings: Settings,
    output: Output,
    source: Input | None,
    frames: tuple[Alias, Alias],
    on_lock: Callable[[Sample], None],
) -> Encode:
    convention = settings.convention(output_convention(output, source) or 'quaternion')
    header, child = frames
    return encoder(output_type(output, source), convention, header.name, child.name, on_lock)

"""The message types that streams read and write, and what each can hold."""

from typing import Literal, NamedTuple


class MessageType(NamedTuple):
    package: str
    name: str
    values: Literal['quaternion', 'three', 'any', 'described', 'none']
    """How it holds an orientation. A `described` one names its own convention."""
    header: Literal['object', 'reference', ''] = ''
    """Which frame `header.frame_id` names; empty without a header."""
    has_child: bool = False
    has_position: bool = False
    has_pose_covariance: bool = False
    header_varies: bool = False
    """Drivers disagree on what the header names."""

    @property
    def full_name(self) -> str:
        return f'{self.package}/msg/{self.name}'

    @property
    def needs_convention(self) -> bool:
        return self.values in ('three', 'any')


_GEOMETRY = 'geometry_msgs'
MESSAGE_TYPES = {
    message_type.name: message_type
    for message_type in (
        MessageType('sensor_msgs', 'Imu', 'quaternion', 'object'),
        MessageType('sensor_msgs', 'MagneticField', 'none', 'object'),
        MessageType(_GEOMETRY, 'Quaternion', 'quaternion'),
        MessageType(_GEOMETRY, 'QuaternionStamped', 'quaternion', 'reference', header_varies=True),
        MessageType(_GEOMETRY, 'Vector3', 'three'),
        MessageType(_GEOMETRY, 'Vector3Stamped', 'three', 'object', header_varies=True),
        MessageType(_GEOMETRY, 'Pose', 'quaternion', has_position=True),
        MessageType(_GEOMETRY, 'PoseStamped', 'quaternion', 'reference', has_position=True),
        MessageType(
            _GEOMETRY, 'PoseWithCovarianceStamped', 'quaternion', 'reference', False, True, True
        ),
        MessageType(_GEOMETRY, 'TransformStamped', 'quaternion', 'reference', True, True),
        MessageType('nav_msgs', 'Odometry', 'quaternion', 'reference', True, True, True),
        MessageType('std_msgs', 'Float64MultiArray', 'any'),
        MessageType('rotation_node_msgs', 'RotationStamped', 'described', 'reference', True),
    )
}

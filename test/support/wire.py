"""Writes and reads serialized messages with the rosbags library, which shares no code with ours.

Every type answers to the same short field names, so that one test can serve many types.
"""

from functools import reduce
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation as SciPyRotation

from rotation_node.settings.message_types import MESSAGE_TYPES

typesys = pytest.importorskip('rosbags.typesys', reason='this test needs the rosbags library')
SECOND = 1_000_000_000
STORE = typesys.get_typestore(typesys.Stores.ROS2_JAZZY)
_OWN = Path(__file__).parents[2] / 'interfaces/rotation_node_msgs/msg/RotationStamped.msg'
STORE.register(
    typesys.get_types_from_msg(_OWN.read_text(), MESSAGE_TYPES['RotationStamped'].full_name)
)
FULL_NAMES = {name: kind.full_name for name, kind in MESSAGE_TYPES.items()} | {
    'JointState': 'sensor_msgs/msg/JointState',
    'TFMessage': 'tf2_msgs/msg/TFMessage',
    'String': 'std_msgs/msg/String',
    'Clock': 'rosgraph_msgs/msg/Clock',
}
_HEADER = {'stamp': 'header.stamp', 'frame': 'header.frame_id'}
_CHILD = {**_HEADER, 'child': 'child_frame_id'}
_POSE_WITH_COVARIANCE = {
    'position': 'pose.pose.position',
    'q': 'pose.pose.orientation',
    'pose_cov': 'pose.covariance',
}
FIELDS = {
    'Imu': {
        **_HEADER,
        'q': 'orientation',
        'q_cov': 'orientation_covariance',
        'rate': 'angular_velocity',
        'rate_cov': 'angular_velocity_covariance',
        'acceleration': 'linear_acceleration',
        'acceleration_cov': 'linear_acceleration_covariance',
    },
    'MagneticField': {
        **_HEADER,
        'field': 'magnetic_field',
        'field_cov': 'magnetic_field_covariance',
    },
    'Quaternion': {'q': ''},
    'QuaternionStamped': {**_HEADER, 'q': 'quaternion'},
    'Vector3': {'values': ''},
    'Vector3Stamped': {**_HEADER, 'values': 'vector'},
    'Pose': {'position': 'position', 'q': 'orientation'},
    'PoseStamped': {**_HEADER, 'position': 'pose.position', 'q': 'pose.orientation'},
    'PoseWithCovarianceStamped': {**_HEADER, **_POSE_WITH_COVARIANCE},
    'TransformStamped': {**_CHILD, 'position': 'transform.translation', 'q': 'transform.rotation'},
    'Odometry': {
        **_CHILD,
        **_POSE_WITH_COVARIANCE,
        'velocity': 'twist.twist.linear',
        'rate': 'twist.twist.angular',
        'twist_cov': 'twist.covariance',
    },
    'Float64MultiArray': {'values': 'data', 'dim': 'layout.dim', 'offset': 'layout.data_offset'},
    'RotationStamped': {
        **_CHILD,
        'convention': 'convention',
        'values': 'values',
        'gimbal_lock': 'gimbal_lock',
    },
    'JointState': {**_HEADER, 'names': 'name', 'positions': 'position', 'efforts': 'effort'},
    'TFMessage': {'transforms': 'transforms'},
    'String': {'text': 'data'},
    'Clock': {'stamp': 'clock'},
}


def rotation(*rpy_deg):
    return SciPyRotation.from_euler('xyz', rpy_deg, degrees=True)


def angle_between(first, second):
    return (first.inv() * second).magnitude()


def build(kind, **fields):
    """`rpy` in degrees, or a SciPy `rotation`, may stand in for `q`. Stamps are in nanoseconds."""
    if 'rpy' in fields:
        fields['rotation'] = rotation(*fields.pop('rpy'))
    if 'rotation' in fields:
        fields['q'] = fields.pop('rotation').as_quat()
    message = _blank(FULL_NAMES[kind])
    for name, value in fields.items():
        path = FIELDS[kind][name]
        old = _at(message, path)
        if hasattr(old, 'nanosec'):
            old.sec, old.nanosec = divmod(round(value), SECOND)
        elif hasattr(old, 'x'):
            for axis, number in zip('xyzw', value, strict=False):
                setattr(old, axis, float(number))
        else:
            owner, _, last = path.rpartition('.')
            is_array = isinstance(old, np.ndarray)
            setattr(
                _at(message, owner), last, np.ravel(value).astype(float) if is_array else value
            )
    return message


def pack(kind, little_endian=True, **fields):
    message = build(kind, **fields)
    return bytes(STORE.serialize_cdr(message, FULL_NAMES[kind], little_endian=little_endian))


def unpack(kind, data):
    return fields_of(kind, STORE.deserialize_cdr(data, FULL_NAMES[kind]))


def link(parent, child, stamp=0, **fields):
    """One transform of a TFMessage."""
    return build('TransformStamped', frame=parent, child=child, stamp=stamp, **fields)


class Fields(SimpleNamespace):
    @property
    def rotation(self):
        return SciPyRotation.from_quat(self.q)

    @property
    def rpy(self):
        return self.rotation.as_euler('xyz', degrees=True)

    @property
    def matrix(self):
        X = np.eye(4)
        X[:3, :3], X[:3, 3] = self.rotation.as_matrix(), self.position
        return X


def fields_of(kind, message):
    fields = {}
    for name, path in FIELDS[kind].items():
        value = _at(message, path)
        if hasattr(value, 'nanosec'):
            value = value.sec * SECOND + value.nanosec
        elif hasattr(value, 'x'):
            value = np.array([getattr(value, axis) for axis in 'xyzw' if hasattr(value, axis)])
        elif name.endswith('_cov'):
            value = value.reshape(round(len(value) ** 0.5), -1)
        elif name == 'transforms':
            value = [fields_of('TransformStamped', each) for each in value]
        fields[name] = value
    return Fields(**fields)


def _at(message, path):
    return reduce(getattr, filter(None, path.split('.')), message)


def _blank(full_name):
    def default(name, node, details):
        if node.name == 'NAME':
            return _blank(details)
        if node.name == 'BASE':
            return {'string': '', 'float64': float(name == 'w'), 'bool': False}.get(details[0], 0)
        (_, element), length = details
        return np.zeros(length) if element[0] == 'float64' else []

    fields = STORE.fielddefs[full_name][1]
    return STORE.types[full_name](*(default(name, *description) for name, description in fields))

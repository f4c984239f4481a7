"""The fixed-size part of each message, after its frame names, as a `struct` format."""

_VECTOR, _QUATERNION, _3X3, _6X6 = '3d', '4d', '72s', '288s'
_POSE = _VECTOR + _QUATERNION

BODIES = {
    'Imu': _QUATERNION + _3X3 + _VECTOR + _3X3 + _VECTOR + _3X3,
    'MagneticField': _VECTOR + _3X3,
    'Quaternion': _QUATERNION,
    'QuaternionStamped': _QUATERNION,
    'Vector3': _VECTOR,
    'Vector3Stamped': _VECTOR,
    'Pose': _POSE,
    'PoseStamped': _POSE,
    'TransformStamped': _POSE,
    'PoseWithCovarianceStamped': _POSE + _6X6,
    'Odometry': _POSE + _6X6 + _VECTOR + _VECTOR + _6X6,
}

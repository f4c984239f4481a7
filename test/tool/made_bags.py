"""Makes and reads small bags with rosbags' own classes, apart from the code under test."""

from pathlib import Path

import numpy as np
from rosbags import rosbag1, rosbag2
from rosbags.highlevel import AnyReader
from rosbags.typesys import Stores, get_typestore
from scipy.spatial.transform import Rotation

TYPES = get_typestore(Stores.ROS2_JAZZY)
ROS1_TYPES = get_typestore(Stores.ROS1_NOETIC)
IMU = 'sensor_msgs/msg/Imu'
TF = 'tf2_msgs/msg/TFMessage'
START_NS = 1_700_000_000 * 10**9
STEP_NS = 10**7


def make(type_name, *values, types=TYPES):
    return types.types[type_name.replace('/', '/msg/')](*values)


def header(time_ns, frame, types=TYPES):
    stamp = make('builtin_interfaces/Time', *divmod(time_ns, 10**9), types=types)
    return make('std_msgs/Header', *[7] * (types is ROS1_TYPES), stamp, frame, types=types)


def quaternion(rpy_deg, types=TYPES):
    values = Rotation.from_euler('xyz', rpy_deg, degrees=True).as_quat()
    return make('geometry_msgs/Quaternion', *values, types=types)


def imu(time_ns, rpy_deg=(10, 20, 30), types=TYPES):
    rate, force = (make('geometry_msgs/Vector3', 1.0, 2.0, z, types=types) for z in (3.0, 9.5))
    zero = np.zeros(9)
    values = quaternion(rpy_deg, types), zero, rate, zero, force, zero
    return make('sensor_msgs/Imu', header(time_ns, 'imu_link', types), *values, types=types)


def tf(time_ns, parent, child, rpy_deg):
    offset = make('geometry_msgs/Vector3', 0.0, 0.0, 0.0)
    transform = make('geometry_msgs/Transform', offset, quaternion(rpy_deg))
    stamped = make('geometry_msgs/TransformStamped', header(time_ns, parent), child, transform)
    return make('tf2_msgs/TFMessage', [stamped])


def imu_series(count, types=TYPES):
    times = range(START_NS, START_NS + count * STEP_NS, STEP_NS)
    return [('/imu/data', t, imu(t, (10, 20, n % 170), types)) for n, t in enumerate(times)]


def serialized(messages):
    return [(topic, t, bytes(TYPES.serialize_cdr(m, m.__msgtype__))) for topic, t, m in messages]


def write_bag(path, messages, storage='mcap', compression='none'):
    """Write (topic, time, message) triples, and return the path."""
    plugin = rosbag2.StoragePlugin[storage.upper()]
    writer = rosbag2.Writer(path, version=9, storage_plugin=plugin)
    writer.set_compression(
        rosbag2.CompressionMode[compression.upper()], rosbag2.CompressionFormat.ZSTD
    )
    with writer:
        kinds = {topic: message.__msgtype__ for topic, _, message in messages}
        connections = {t: writer.add_connection(t, k, typestore=TYPES) for t, k in kinds.items()}
        for topic, time_ns, data in serialized(messages):
            writer.write(connections[topic], time_ns, data)
    return path


def write_ros1(path, messages, compression=None, latching=0):
    writer = rosbag1.Writer(path)
    writer.chunk_threshold = 20_000
    if compression:
        writer.set_compression(writer.CompressionFormat[compression.upper()])
    with writer:
        connection = writer.add_connection(
            messages[0][0], IMU, typestore=ROS1_TYPES, latching=latching
        )
        for _, time_ns, message in messages:
            writer.write(connection, time_ns, ROS1_TYPES.serialize_ros1(message, IMU))
    return path


def storage_file(folder):
    (file,) = (each for each in Path(folder).iterdir() if each.name != 'metadata.yaml')
    return file


def cut(file, share):
    data = file.read_bytes()
    file.write_bytes(data[: int(len(data) * share)])


def raw_messages(path):
    with rosbag2.Reader(path) as reader:
        return [(each.topic, t, bytes(data)) for each, t, data in reader.messages()]


def decoded(path, topic):
    """Return (time, message) pairs, decoded by the definitions in the bag alone."""
    with AnyReader([path]) as reader:
        chosen = [each for each in reader.connections if each.topic == topic]
        assert chosen
        return [(t, reader.deserialize(d, c.msgtype)) for c, t, d in reader.messages(chosen)]


def snapshot(folder):
    return {path: path.is_file() and path.read_bytes() for path in Path(folder).rglob('*')}

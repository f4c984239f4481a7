"""`rotation_tool bag` gives the very messages that the running node publishes."""

from pathlib import Path

import pytest

pytest.importorskip('rosbags')
pytest.importorskip('rclpy', reason='this test needs ROS 2')

import made_bags as made
from geometry_msgs.msg import QuaternionStamped, Vector3Stamped
from rotation_node_msgs.msg import RotationStamped
from sensor_msgs.msg import Imu

SETTINGS = Path(__file__).parents[2] / 'config/husky.yaml'
OUTPUTS = {
    '/imu/data_base': Imu,
    '/imu/rpy': Vector3Stamped,
    '/imu/quaternion': QuaternionStamped,
    '/imu/dcm': RotationStamped,
}
IN_FLIGHT = 50


def test_the_husky_recording_converts_as_it_does_live(rig, data_dir, tmp_path):
    source, result = data_dir / 'bags/husky', tmp_path / 'converted'
    conversion = rig.tool('bag', source, result, '--config', SETTINGS)
    assert conversion.returncode == 0, conversion.stderr
    recorded = [data for topic, _, data in made.raw_messages(source) if topic == '/imu/data']
    assert len(recorded) == 4503

    rig.start(SETTINGS, '-p', 'streams.imu.input.qos.reliability:=reliable')
    live = {topic: rig.collect(kind, topic, raw=True) for topic, kind in OUTPUTS.items()}
    publisher = rig.publisher(Imu, '/imu/data')
    # Replies keep their order, so those to the priming message all come before the recording's.
    ((_, _, primer),) = made.serialized([('', 0, made.imu(0))])
    rig.prime(lambda: publisher.publish(primer), *live.values())

    def replies(topic):
        return [data for data in live[topic] if any(data[4:12])]  # The primer's stamp is 0.

    for start in range(0, len(recorded), IN_FLIGHT):
        burst = recorded[start : start + IN_FLIGHT]
        for data in burst:
            publisher.publish(data)
        stamp = burst[-1][4:12]
        rig.wait(lambda stamp=stamp: all(got and got[-1][4:12] == stamp for got in live.values()))

    converted = made.raw_messages(result)
    for topic in OUTPUTS:
        offline = [data for name, _, data in converted if name == topic]
        assert len(offline) == len(recorded)
        assert list(map(unpadded, replies(topic), offline)) == offline, topic
        assert len(replies(topic)) == len(offline)


def unpadded(received, written):
    """DDS may pad a message to a multiple of four bytes, and note that in its header."""
    assert 0 <= len(received) - len(written) < 4
    return received[:2] + written[2:4] + received[4 : len(written)]

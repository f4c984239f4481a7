"""What /diagnostics says of busy, faulty and silent inputs."""

from diagnostic_msgs.msg import DiagnosticStatus
from geometry_msgs.msg import Vector3
from sensor_msgs.msg import Imu

from support.wire import pack

SILENT = """
frames: {arm: {parent: base, joint: {name: swing}}}
streams:
  alone: {input: {topic: nobody}, target: {link: true}}
  typed: {input: {topic: remapped}, target: {link: true}}
  strict: {input: {topic: lossy, qos: {reliability: reliable}}, target: {link: true}}
  misspelt: {input: {topic: imu/dta}, target: {link: true}}
chains: {arm: {object: arm, reference: base, outputs: {pose: {topic: pose}}}}
"""


def test_counts_causes_gimbal_lock_and_a_doubtful_unit(rig):
    rig.start()
    publisher = rig.publisher(Imu, 'imu/data')
    level = pack('Imu', acceleration=(0, 0, 9.8))
    sender = rig.node.create_timer(0.02, lambda: publisher.publish(level))
    status, values = rig.status('stream imu', lambda _, values: values['out'] != '0')
    assert (status.level, status.message) == (DiagnosticStatus.OK, 'ok')
    assert (status.name, status.hardware_id) == ('rotation_node: stream imu', '/imu/data')
    assert float(values['rate_hz']) > 0 and float(values['age_s']) >= 0
    sender.cancel()
    for fields in [{'q': (0, 0, 0, 0)}] * 3 + [{'rpy': (10, 90, 30)}]:
        publisher.publish(pack('Imu', **fields))
    status, values = rig.status('stream imu', lambda _, values: values['gimbal_lock'] == 'true')
    assert status.level == DiagnosticStatus.WARN and 'zero quaternion (3)' in status.message
    assert (values['zero quaternion'], values['dropped']) == ('3', '3')
    assert int(values['in']) == int(values['out']) + 3
    level = pack('Imu', acceleration=(0, 0, 1))
    sender.reset()
    rig.status('stream imu', lambda status, _: 'near 1 at rest' in status.message)


def test_a_silent_input_says_why(rig):
    rig.start(SILENT, '-r', 'remapped:=vectors', '-r', 'vectors:=elsewhere')
    rig.publisher(Vector3, 'vectors')
    rig.publisher(Imu, 'lossy', reliable=False)
    rig.publisher(Imu, 'imu/data')
    for name, words in {
        'stream alone': 'no publisher on /nobody',
        'stream typed': 'another type: /vectors has geometry_msgs/msg/Vector3',
        'stream strict': 'incompatible QoS',
        'stream misspelt': 'did you mean /imu/data?',
        'chain arm': "joint 'swing'",
    }.items():
        status, values = rig.status(name, lambda status, _, words=words: words in status.message)
        assert (status.level, values['age_s']) == (DiagnosticStatus.WARN, 'never')

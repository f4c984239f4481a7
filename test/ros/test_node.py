"""Starting, running and stopping the node."""

import signal

import numpy as np
import psutil
import pytest
from geometry_msgs.msg import QuaternionStamped, Vector3Stamped
from numpy.testing import assert_allclose
from rotation_node_msgs.msg import RotationStamped
from sensor_msgs.msg import Imu

from support.wire import SECOND, fields_of, pack, rotation

ANGLES = (10, 20, 30)
LOOPS = {
    'its own wait set': {},
    'the stock executor': {'ROTATION_NODE_STOCK_EXECUTOR': '1'},
}
MOUNTED = """
frames:
  imu_link: {parent: a, rotation: [0, 0, 90], convention: rpy deg}
  a: {parent: b, rotation: [0, 1.57, 0]}
  b: {parent: base_link, rotation: [1e-5, 0, 0]}
streams:
  imu: {input: {topic: in}, target: {frame: base_link}, outputs: {imu: {topic: out}}}
"""
PARAMETER_FILE = """
/**:
  ros__parameters:
    streams:
      imu:
        input: {topic: in, world: NED, body: FRD}
        target: {yaw_offset_deg: 1}
        outputs:
          imu: {topic: out}
"""


def first_reply(rig, source='in', output='out', **fields):
    publisher, outs = rig.publisher(Imu, source), rig.collect(Imu, output)
    data = pack('Imu', **fields)
    rig.wait(lambda: outs or publisher.publish(data) or rig.spin(0.05))
    return fields_of('Imu', outs[0])


@pytest.mark.parametrize('loop', LOOPS)
@pytest.mark.parametrize('number', [signal.SIGINT, signal.SIGTERM])
def test_the_default_node_hears_best_effort_and_stops_cleanly(rig, number, loop):
    node = rig.start(**LOOPS[loop])
    assert f'Running on {loop}' in node.log
    publisher = rig.publisher(Imu, 'imu/data', reliable=False)
    rpy = rig.collect(Vector3Stamped, 'imu/rpy', reliable=True)
    quaternion = rig.collect(QuaternionStamped, 'imu/quaternion', reliable=False)
    dcm = rig.collect(RotationStamped, 'imu/dcm')
    rig.prime(lambda: publisher.publish(Imu()), rpy, quaternion, dcm)
    publisher.publish(pack('Imu', q=(0, 0, 0, 0)))
    publisher.publish(pack('Imu', frame='imu_link', stamp=5 * SECOND, rpy=ANGLES))
    rig.wait(lambda: rpy and quaternion and dcm)
    angles = fields_of('Vector3Stamped', rpy[0])
    assert (angles.stamp, angles.frame) == (5 * SECOND, 'imu_link')
    assert_allclose(angles.values, np.radians(ANGLES))
    assert_allclose(fields_of('QuaternionStamped', quaternion[0]).rpy, ANGLES)
    assert_allclose(dcm[0].values, rotation(*ANGLES).as_matrix().ravel())
    assert node.stop(number) == 0
    assert 'Traceback' not in node.log and '(/imu/data): zero quaternion' in node.log


def test_numbers_may_be_written_in_any_way(rig):
    rig.start(MOUNTED)
    R_base_imu = rotation(*np.degrees([1e-5, 0, 0])) * rotation(0, np.degrees(1.57), 0)
    R_base_imu *= rotation(0, 0, 90)
    out = first_reply(rig, frame='imu_link', rotation=rotation(*ANGLES) * R_base_imu)
    assert_allclose(out.rpy, ANGLES)


@pytest.mark.parametrize('way', ['--config', 'config parameter', '--params-file'])
def test_one_file_serves_every_way_and_a_parameter_wins(rig, tmp_path, way):
    path = tmp_path / 'ros.yaml'
    path.write_text(PARAMETER_FILE)
    given = {
        '--config': [path],
        'config parameter': [None, '-p', f'config:={path}'],
        '--params-file': [None, '--params-file', str(path)],
    }[way]
    offset = ['-p', 'streams.imu.target.yaw_offset_deg:=5']
    rig.start(*given, *offset, '-r', '__ns:=/robot', '-r', 'in:=/raw')
    assert_allclose(first_reply(rig, '/raw', '/robot/out', rpy=ANGLES).rpy, (10, -20, 65))


@pytest.mark.parametrize(
    ('settings', 'arguments', 'words'),
    [
        (MOUNTED.replace('topic: in', 'topic: in, wrld: NED'), [], ['.yaml:7', "mean 'world'"]),
        (MOUNTED, ['-p', 'streams.imu.input.world:=NEU'], ["'NEU'", 'left-handed']),
        (MOUNTED, ['-r', 'out:=in'], ['would feed its own input']),
        (None, ['-p', 'config:=missing.yaml'], ['missing.yaml']),
        (None, ['--params-file', 'missing.yaml'], ['missing.yaml']),
    ],
)
def test_a_mistake_stops_start_up_with_code_2(rig, settings, arguments, words):
    node = rig.launch(settings, *arguments)
    assert node.wait() == 2
    assert 'Traceback' not in node.log
    assert all(each in node.log for each in words), node.log


def test_an_idle_node_sleeps(rig):
    node = psutil.Process(rig.start().popen.pid)
    rig.spin(1.5)

    def wakings():
        return sum(psutil.Process(t.id).num_ctx_switches().voluntary for t in node.threads())

    before = wakings()
    rig.spin(2.0)
    assert wakings() - before < 200

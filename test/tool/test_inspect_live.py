"""`inspect` hears a live topic over DDS, and the node runs on the settings that it prints."""

import itertools

import numpy as np
import pytest
from simulated_sensor import tumbling


def test_from_an_unknown_live_sensor_to_a_running_node(rig):
    from geometry_msgs.msg import Quaternion, Vector3, Vector3Stamped
    from sensor_msgs.msg import Imu

    from support.live import installed

    sensor = tumbling(1, convention='quaternion wxyz inverse', rate_unit='deg/s', noise=0.0)
    publisher = rig.publisher(Imu, '/unknown/imu', reliable=False)

    def publish(times):
        rows = sensor.orientation(times), sensor.gyro(times), sensor.accelerometer(times)
        for time, q, rate, force in zip(times, *rows, strict=True):
            message = Imu(
                orientation=Quaternion(**dict(zip('xyzw', q, strict=True))),
                angular_velocity=Vector3(**dict(zip('xyz', rate, strict=True))),
                linear_acceleration=Vector3(**dict(zip('xyz', force, strict=True))),
            )
            message.header.frame_id = 'imu_link'
            message.header.stamp.sec, message.header.stamp.nanosec = divmod(
                round(time * 1e9), 10**9
            )
            publisher.publish(message)

    # The stamps run far ahead of the clock, so that a short recording holds a long motion.
    process = rig.spawn([installed('rotation_tool'), 'inspect', '/unknown/imu', '--seconds', '2'])
    starts = itertools.count(1)

    def has_finished():
        publish(next(starts) + np.arange(0, 1, 0.05))
        return process.popen.poll() is not None

    rig.wait(has_finished, 90)
    assert process.wait() == 0, process.log
    assert 'Convention      quaternion wxyz inverse' in process.log
    assert 'angular_velocity_unit: deg/s' in process.log

    rig.start(process.log[process.log.index('# Settings for the node') :])
    heard, instant = rig.collect(Vector3Stamped, '/unknown/imu_rpy'), np.array([3.0])
    rig.prime(lambda: publish(instant), heard)
    publish(instant)
    angles = rig.wait(lambda: heard)[0].vector
    expected = sensor.attitude(instant).as_euler('xyz', degrees=True)[0]
    assert [angles.x, angles.y, angles.z] == pytest.approx(expected, abs=1e-9)


def test_a_live_topic_without_an_orientation_is_refused(rig):
    from std_msgs.msg import String

    from support.live import installed

    publisher = rig.publisher(String, '/words')
    process = rig.spawn([installed('rotation_tool'), 'inspect', '/words', '--seconds', '0.1'])
    rig.wait(lambda: publisher.publish(String(data='hello')) or process.popen.poll() is not None)
    assert process.wait() == 2
    assert 'holds no orientation' in process.log

"""Prints the example in unknown-sensor.md and draws its picture, from a simulated driver.

Run it in a checkout: `python docs/images/unknown-sensor.py`.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np

from rotation_node.tool.main import main

sys.path.insert(0, str(Path(__file__).parents[2] / 'test/tool'))
from made_bags import START_NS, header, make, write_bag
from simulated_sensor import Rotation, Sensor, motion

rng = np.random.default_rng(3)
attitude = motion(rng, 'advised', Rotation.identity())
sensor = Sensor(rng, attitude, 'quaternion wxyz', 'deg/s', 'g', world_up=(0, 0, -1))
t = np.arange(0, 20, 0.02)
messages, unknown = [], np.zeros(9)
for index, (q, *vectors) in enumerate(
    zip(sensor.orientation(t), sensor.gyro(t), sensor.accelerometer(t), strict=True)
):
    time_ns = START_NS + 20_000_000 * index
    rate, force = (make('geometry_msgs/Vector3', *each) for each in vectors)
    fields = make('geometry_msgs/Quaternion', *q), unknown, rate, unknown, force, unknown
    message = make('sensor_msgs/Imu', header(time_ns, 'imu_link'), *fields)
    messages.append(('/imu/data', time_ns, message))
with tempfile.TemporaryDirectory() as folder:
    bag = write_bag(Path(folder, 'bag'), messages)
    sys.exit(main(['inspect', str(bag), '--plot', str(Path(__file__).with_suffix('.png'))]))

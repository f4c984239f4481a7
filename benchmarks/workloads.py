"""What the nodes are asked to do: their topics, the node's settings, and the messages to send."""

import math
import random
from typing import Any, NamedTuple

from geometry_msgs.msg import PoseStamped, Quaternion, Vector3, Vector3Stamped
from sensor_msgs.msg import Imu, JointState

DEPTH = 1000
"""Of every queue. All are reliable, so that every message is counted."""
STAMP_END = 12
"""Where the stamp ends in a serialized message."""
MOUNT_RPY_DEG = [85.0, 10.0, -100.0]
_QOS = {'reliability': 'reliable', 'depth': DEPTH}


class Workload(NamedTuple):
    topic: str
    kind: Any
    outputs: dict[str, Any]

    def under(self, folder: str) -> 'Workload':
        outputs = {f'{folder}/{topic}': kind for topic, kind in self.outputs.items()}
        return Workload(f'{folder}/{self.topic}', self.kind, outputs)


IMU = Workload('imu', Imu, {'imu_base': Imu, 'rpy': Vector3Stamped})
ARM = Workload('joint_states', JointState, {'tool': PoseStamped})


def imu_settings(workloads: list[Workload]) -> dict[str, Any]:
    mount = {'parent': 'base_link', 'rotation': MOUNT_RPY_DEG, 'convention': 'rpy deg'}
    streams = {}
    for index, (topic, _, (imu, rpy)) in enumerate(workloads):
        angles = {'topic': rpy, 'type': 'Vector3Stamped', 'convention': 'rpy deg', 'qos': _QOS}
        streams[f'imu{index}'] = {
            'input': {'topic': topic, 'qos': _QOS},
            'target': {'frame': 'base_link'},
            'outputs': {'imu': {'topic': imu, 'qos': _QOS}, 'rpy': angles},
        }
    return {'frames': {'imu_link': mount}, 'streams': streams}


def arm_settings(urdf: str) -> dict[str, Any]:
    outputs = {'pose': {'topic': 'tool', 'type': 'PoseStamped', 'qos': _QOS}}
    chain = {'object': 'tool', 'reference': 'link0', 'outputs': outputs}
    return {'robot': {'urdf': urdf, 'qos': _QOS}, 'chains': {'tool': chain}}


def messages(kind: Any, count: int = 500) -> list[Any]:
    """Return seeded readings that all differ. An Imu's covariances are constant, as is usual."""
    generator = random.Random(0)

    def numbers(size: int) -> list[float]:
        return [generator.uniform(-math.pi, math.pi) for _ in range(size)]

    def imu() -> Imu:
        values = numbers(4)
        x, y, z, w = (value / math.hypot(*values) for value in values)
        message = Imu(orientation=Quaternion(x=x, y=y, z=z, w=w))
        message.header.frame_id = 'imu_link'
        message.orientation_covariance[::4] = 0.01, 0.02, 0.03
        for name in ('angular_velocity', 'linear_acceleration'):
            x, y, z = numbers(3)
            setattr(message, name, Vector3(x=x, y=y, z=z))
            getattr(message, f'{name}_covariance')[::4] = 0.04, 0.05, 0.06
        return message

    def joints() -> JointState:
        names = [f'joint{index}' for index in range(6)]
        return JointState(name=names, position=numbers(6), velocity=numbers(6), effort=numbers(6))

    return [imu() if kind is Imu else joints() for _ in range(count)]

"""Makes a sample look as if its sensor really sat in the target frame (REP-145)."""

from collections import deque

from rotation_node.frames.history import SECOND_NS
from rotation_node.frames.motion import Motion, carried_acceleration, derivatives
from rotation_node.frames.path import Path
from rotation_node.frames.transform import invert_pose
from rotation_node.frames.vectors import ZERO, add, cross, subtract
from rotation_node.rotations.quaternion import Vector, rotate
from rotation_node.streams.rebase import change_object
from rotation_node.streams.sample import Report, Sample

_LONGEST_GYRO_GAP_NS = SECOND_NS


class Mount:
    """The step from the sensor's frame to the target's, along a fixed or a moving path."""

    def __init__(
        self, path: Path, lever_arm: str, covariance_about_world: bool, report: Report
    ) -> None:
        """`path` gives the sensor in the target."""
        self._path = path
        self._lever_arm = lever_arm
        self._about_world = covariance_about_world
        self._report = report
        self._gyro_stamps: deque[int] = deque(maxlen=3)
        self._gyro: deque[Vector] = deque(maxlen=3)
        if path.is_fixed:
            self._still = Motion(path.pose_at(0))
            self._change = change_object(invert_pose(self._still.pose), covariance_about_world)

    def __call__(self, s: Sample) -> None:
        path = self._path
        rate_change = self._gyro_derivative(s) if self._lever_arm == 'full' else None
        if path.is_fixed:
            target_sensor = self._still
            self._change(s)
        else:
            instant_ns = s.stamp_ns or path.span()[1]
            moves = s.rate or s.velocity
            target_sensor = (
                path.motion_at(instant_ns) if moves else Motion(path.pose_at(instant_ns))
            )
            change_object(invert_pose(target_sensor.pose), self._about_world)(s)
            self._take_out_own_motion(s, target_sensor)
        if s.acceleration and self._lever_arm != 'none':
            self._take_out_lever_arm(s, s.acceleration, target_sensor, rate_change)

    def _gyro_derivative(self, s: Sample) -> Vector | None:
        """Return the angular acceleration in the sensor's axes, from this and earlier readings."""
        if not s.rate:
            return None
        stamps, stamp_ns = self._gyro_stamps, s.stamp_ns
        if stamps and not 0 < stamp_ns - stamps[-1] <= _LONGEST_GYRO_GAP_NS:
            stamps.clear()
            self._gyro.clear()
        stamps.append(stamp_ns)
        self._gyro.append(s.rate)
        return derivatives(stamps, self._gyro, stamp_ns)[0] if len(stamps) > 1 else None

    def _take_out_own_motion(self, s: Sample, target_sensor: Motion) -> None:
        if target_sensor.order < 1:
            s.rate = s.velocity = None
            self._too_few('the angular velocity', 'a link of the mount has only one sample')
        if s.rate:
            s.rate = subtract(s.rate, target_sensor.rate)
        if s.velocity:
            # The fixed-mount rule has used the sensor's rate where the target's belongs.
            swept = cross(target_sensor.rate, target_sensor.pose[1])
            s.velocity = subtract(add(s.velocity, swept), target_sensor.velocity)

    def _take_out_lever_arm(
        self, s: Sample, reading: Vector, target_sensor: Motion, rate_change: Vector | None
    ) -> None:
        q_target_sensor, arm = target_sensor.pose
        rate = s.rate
        s.acceleration = None
        if self._path.is_fixed and not any(arm):
            s.acceleration = reading
        elif not self._path.position_known:
            self._report('lever arm unknown', 'the mount passes a link without a position')
        elif not rate:
            self._report('no rate for the lever arm', 'the acceleration is marked absent')
        elif self._lever_arm == 'centripetal':
            s.acceleration = subtract(reading, carried_acceleration(rate, ZERO, arm, ZERO))
        elif rate_change is None or target_sensor.order < 2:
            self._too_few('the acceleration', 'lever_arm: full needs earlier, rising stamps')
        else:
            own = add(target_sensor.angular_acceleration, cross(rate, target_sensor.rate))
            angular_acceleration = subtract(rotate(q_target_sensor, rate_change), own)
            carried = carried_acceleration(rate, angular_acceleration, arm, target_sensor.velocity)
            s.acceleration = subtract(reading, add(carried, target_sensor.acceleration))

    def _too_few(self, quantity: str, why: str) -> None:
        self._report('too few samples for a derivative', f'{quantity} is marked absent: {why}')

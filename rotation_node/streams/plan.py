"""Turns a stream's settings into the shortest list of steps that carries them out."""

import math

from rotation_node.frames.path import Path
from rotation_node.frames.transform import IDENTITY_POSE, Pose, compose_poses, invert_pose
from rotation_node.frames.vectors import ZERO
from rotation_node.rotations.axes import body_axes, world_axes
from rotation_node.rotations.quaternion import conjugate, from_axis_angle, multiply, normalized
from rotation_node.settings.message_types import MESSAGE_TYPES
from rotation_node.settings.model import Input, Stddev, Stream, Target, output_type
from rotation_node.streams import rebase, sensor_steps
from rotation_node.streams.mount import Mount
from rotation_node.streams.sample import Report, Sample, Step

UP = (0.0, 0.0, 1.0)
_WITH_MOTION = ('Imu', 'Odometry')


class Plan:
    """Fixed turns are gathered, on the left and on the right, until a step needs their result."""

    def __init__(self, source: Input) -> None:
        """Start with the steps that bring the input to SI units, ENU and FLU."""
        self._steps: list[Step] = []
        self._is_imu = source.type == 'Imu'
        about_body = source.orientation_covariance_axes == 'body'
        self._about_world = not (about_body and self._is_imu)
        if source.acceleration_unit == 'g':
            self._steps.append(sensor_steps.acceleration_from_g())
        if source.angular_velocity_unit == 'deg/s':
            self._steps.append(sensor_steps.rate_from_degrees())
        if source.twist_frame == 'parent':
            self._steps.append(rebase.twist_to_child)
        if about_body and not self._is_imu:
            self._steps.append(rebase.pose_covariance_to_world)
        self._X_new_old: Pose = (world_axes(source.world).quaternion, ZERO)
        self._X_old_new: Pose = (conjugate(body_axes(source.body).quaternion), ZERO)

    def steps(self) -> list[Step]:
        self._flush_right()
        self._flush_left()
        return self._steps

    def carry_out(
        self,
        stream: Stream,
        gravity: float,
        mount: Path | None,
        to_reference: Path | None,
        record_link: Step | None,
        report: Report,
    ) -> list[Step]:
        """`mount` gives the object in its target; `to_reference`, the reference in its target."""
        source, target = stream.input, stream.target
        written = [output_type(output, source) for output in stream.outputs.values()]
        if source.type in _WITH_MOTION and not any(kind.name in _WITH_MOTION for kind in written):
            self._steps.insert(0, sensor_steps.forget_motion)
        needs_position = record_link or any(kind.has_position for kind in written)
        if needs_position and not MESSAGE_TYPES[source.type].has_position:
            self._steps.append(sensor_steps.place_at_origin)
        if mount:
            self._change_object(mount, target.lever_arm, report)
        if target.gravity not in (None, source.gravity):
            self._flush_left()
            upward = gravity if target.gravity == 'included' else -gravity
            self._steps.append(sensor_steps.add_upward(upward, report))
        if to_reference:
            self._change_reference(to_reference)
        self._on_left(_offsets(target))
        if record_link:
            self.steps().append(record_link)
        self._on_left((conjugate(world_axes(target.world).quaternion), ZERO))
        self._on_right((body_axes(target.body).quaternion, ZERO))
        steps = self.steps()
        if target.stddev != Stddev():
            steps.append(sensor_steps.replace_covariances(target.stddev))
        if self._is_imu and any(kind.has_pose_covariance for kind in written):
            steps.append(sensor_steps.join_covariances())
            if not self._about_world:
                steps.append(rebase.pose_covariance_to_world)
        elif MESSAGE_TYPES[source.type].has_pose_covariance and MESSAGE_TYPES['Imu'] in written:
            steps.append(sensor_steps.split_covariances())
        return steps

    def _change_object(self, mount: Path, lever_arm: str, report: Report) -> None:
        if mount.is_fixed and lever_arm == 'none':
            self._on_right(invert_pose(mount.pose_at(0)))
        else:
            self._flush_right()
            self._steps.append(Mount(mount, lever_arm, self._about_world, report))

    def _change_reference(self, path: Path) -> None:
        if path.is_fixed:
            self._on_left(path.pose_at(0))
            return
        about_world = self._about_world

        def step(s: Sample) -> None:
            rebase.change_reference(path.pose_at(s.stamp_ns or path.span()[1]), about_world)(s)

        self._flush_left()
        self._steps.append(step)

    def _on_left(self, pose: Pose) -> None:
        self._X_new_old = compose_poses(pose, self._X_new_old)

    def _on_right(self, pose: Pose) -> None:
        self._X_old_new = compose_poses(self._X_old_new, pose)

    def _flush_left(self) -> None:
        if self._X_new_old != IDENTITY_POSE:
            self._steps.append(rebase.change_reference(self._X_new_old, self._about_world))
            self._X_new_old = IDENTITY_POSE

    def _flush_right(self) -> None:
        if self._X_old_new != IDENTITY_POSE:
            self._steps.append(rebase.change_object(self._X_old_new, self._about_world))
            self._X_old_new = IDENTITY_POSE


def _offsets(target: Target) -> Pose:
    # Magnetic north lies clockwise of true north where the declination is east.
    yaw = math.radians(target.yaw_offset_deg - target.declination_east_deg)
    return multiply(normalized(target.tare), from_axis_angle(UP, yaw)), ZERO

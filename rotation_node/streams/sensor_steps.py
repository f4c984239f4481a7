"""Steps that mend a sensor's numbers without changing its frames."""

import math

import numpy as np

from rotation_node.frames.vectors import ZERO, add, scale
from rotation_node.rotations.quaternion import conjugate, rotate
from rotation_node.settings.model import STANDARD_GRAVITY, Stddev
from rotation_node.streams.covariance import (
    ANGULAR,
    MARKER,
    block,
    block_diagonal,
    carrier,
    from_deviations,
    remembering,
    with_block,
)
from rotation_node.streams.sample import UNKNOWN_6X6, Report, Sample, Step


def acceleration_from_g() -> Step:
    carry_acceleration = carrier(STANDARD_GRAVITY * np.eye(3))

    def step(s: Sample) -> None:
        if s.acceleration:
            s.acceleration = scale(s.acceleration, STANDARD_GRAVITY)
            s.acceleration_covariance = carry_acceleration(s.acceleration_covariance)

    return step


def rate_from_degrees() -> Step:
    factor = math.radians(1.0)
    carry_rate = carrier(factor * np.eye(3))
    carry_twist = carrier(block_diagonal(np.eye(3), factor * np.eye(3)))

    def step(s: Sample) -> None:
        if s.rate:
            s.rate = scale(s.rate, factor)
            s.rate_covariance = carry_rate(s.rate_covariance)
            s.twist_covariance = carry_twist(s.twist_covariance)

    return step


def add_upward(magnitude: float, report: Report) -> Step:
    """Add an acceleration along the reference's z, which takes an orientation."""

    def step(s: Sample) -> None:
        if s.acceleration and s.orientation:
            upward = rotate(conjugate(s.orientation), (0.0, 0.0, magnitude))
            s.acceleration = add(s.acceleration, upward)
        elif s.acceleration:
            s.acceleration = None
            report('no orientation for gravity', 'the acceleration is marked absent')

    return step


def forget_motion(s: Sample) -> None:
    s.rate = s.acceleration = s.velocity = None


def place_at_origin(s: Sample) -> None:
    s.position = ZERO


def split_covariances() -> Step:
    """Take the 3x3 covariances of an Imu out of the 6x6 ones."""
    of_pose, of_twist = (remembering(lambda given: block(given, ANGULAR)) for _ in range(2))

    def step(s: Sample) -> None:
        # On a pose the marker means no more than "unknown"; on an Imu it would hide the value.
        of_orientation = of_pose(s.pose_covariance)
        if not of_orientation.startswith(MARKER):
            s.orientation_covariance = of_orientation
        s.rate_covariance = of_twist(s.twist_covariance)

    return step


def join_covariances() -> Step:
    """Put the 3x3 covariances of an Imu into 6x6 ones."""
    to_pose, to_twist = (
        remembering(lambda given: with_block(UNKNOWN_6X6, ANGULAR, given)) for _ in range(2)
    )

    def step(s: Sample) -> None:
        s.pose_covariance = to_pose(s.orientation_covariance)
        s.twist_covariance = to_twist(s.rate_covariance)

    return step


def replace_covariances(stddev: Stddev) -> Step:
    of_orientation, of_rate, of_acceleration = (
        from_deviations(deviations) if deviations else b''
        for deviations in (stddev.orientation, stddev.angular_velocity, stddev.linear_acceleration)
    )
    in_pose = remembering(lambda given: with_block(given, ANGULAR, of_orientation))
    in_twist = remembering(lambda given: with_block(given, ANGULAR, of_rate))

    def step(s: Sample) -> None:
        if of_orientation:
            s.orientation_covariance = of_orientation
            s.pose_covariance = in_pose(s.pose_covariance)
        if of_rate:
            s.rate_covariance = of_rate
            s.twist_covariance = in_twist(s.twist_covariance)
        if of_acceleration:
            s.acceleration_covariance = of_acceleration

    return step

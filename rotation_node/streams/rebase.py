"""A sample under a new reference or a new object: `X_W'B' = X_W'W X_WB X_BB'`."""

from typing import cast

import numpy as np

from rotation_node.frames.transform import Pose
from rotation_node.frames.vectors import add, cross, turn
from rotation_node.rotations.quaternion import (
    Matrix,
    Quaternion,
    conjugate,
    multiply,
    rotate,
    to_matrix,
)
from rotation_node.streams.covariance import block_diagonal, carrier, carry, shift, square
from rotation_node.streams.sample import UNKNOWN_6X6, Sample, Step

_ROUNDING = 7e-16


def crisp_matrix(q: Quaternion) -> Matrix:
    """Return the matrix with rounding noise around 0 and 1 taken off.

    A swap of axes then moves numbers unchanged, and a variance of 1e12 leaks into no other axis.
    """
    entries = (float(round(x)) if abs(x - round(x)) < _ROUNDING else x for x in to_matrix(q))
    return cast(Matrix, tuple(entries))


def change_reference(X_new_old: Pose, covariance_about_world: bool) -> Step:
    """Multiply on the left. Body vectors and twists are left alone."""
    q_new_old, t_new_old = X_new_old
    R_new_old = crisp_matrix(q_new_old)
    jacobian = square(R_new_old)
    carry_orientation = carrier(jacobian)
    carry_pose = carrier(block_diagonal(jacobian, jacobian))

    def step(s: Sample) -> None:
        if s.orientation:
            s.orientation = multiply(q_new_old, s.orientation)
            if covariance_about_world:
                s.orientation_covariance = carry_orientation(s.orientation_covariance)
        if s.position:
            s.position = add(t_new_old, turn(R_new_old, s.position))
        if s.pose_covariance is not UNKNOWN_6X6:
            s.pose_covariance = carry_pose(s.pose_covariance)

    return step


def change_object(X_old_new: Pose, covariance_about_world: bool) -> Step:
    """Multiply on the right, and turn the body vectors with it."""
    q_old_new, offset = X_old_new
    displaced = any(offset)
    R_new_old = crisp_matrix(conjugate(q_old_new))
    jacobian = square(R_new_old)
    carry_orientation, carry_rate, carry_acceleration, carry_field = (
        carrier(jacobian) for _ in range(4)
    )
    carry_twist = carrier(block_diagonal(jacobian, jacobian) @ shift(offset))

    def step(s: Sample) -> None:
        q_world_old, rate = s.orientation, s.rate
        if q_world_old:
            s.orientation = multiply(q_world_old, q_old_new)
            if not covariance_about_world:
                s.orientation_covariance = carry_orientation(s.orientation_covariance)
        if rate:
            s.rate = turn(R_new_old, rate)
            s.rate_covariance = carry_rate(s.rate_covariance)
        if s.acceleration:
            s.acceleration = turn(R_new_old, s.acceleration)
            s.acceleration_covariance = carry_acceleration(s.acceleration_covariance)
        if s.field:
            s.field = turn(R_new_old, s.field)
            s.field_covariance = carry_field(s.field_covariance)
        if s.position and displaced:
            _move_position(s, q_world_old)
        if s.twist_covariance is not UNKNOWN_6X6:
            s.twist_covariance = carry_twist(s.twist_covariance)
        if s.velocity and displaced:
            s.velocity = rate and add(s.velocity, cross(rate, offset))
        if s.velocity:
            s.velocity = turn(R_new_old, s.velocity)

    def _move_position(s: Sample, q_world_old: Quaternion | None) -> None:
        if not q_world_old or not s.position:
            s.position = None
            return
        offset_world = rotate(q_world_old, offset)
        s.position = add(s.position, offset_world)
        if s.pose_covariance is not UNKNOWN_6X6:
            s.pose_covariance = carry(s.pose_covariance, shift(offset_world))

    return step


def twist_to_child(s: Sample) -> None:
    """Mend a twist that was given in the reference's axes."""
    if not s.orientation:
        s.velocity = s.rate = None
        return
    R_body_world = crisp_matrix(conjugate(s.orientation))
    s.velocity = s.velocity and turn(R_body_world, s.velocity)
    s.rate = s.rate and turn(R_body_world, s.rate)
    jacobian = square(R_body_world)
    s.twist_covariance = carry(s.twist_covariance, block_diagonal(jacobian, jacobian))


def pose_covariance_to_world(s: Sample) -> None:
    """Turn the orientation's half of a 6x6 from body axes to the reference's."""
    if s.orientation:
        R_world_body = square(crisp_matrix(s.orientation))
        s.pose_covariance = carry(s.pose_covariance, block_diagonal(np.eye(3), R_world_body))

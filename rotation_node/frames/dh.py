"""Denavit-Hartenberg rows as links. The joint moves about or along z, adding to theta or d."""

from rotation_node.frames.transform import IDENTITY_POSE, Pose, compose_poses
from rotation_node.rotations.quaternion import from_axis_angle


def dh_poses(a: float, alpha: float, d: float, theta: float, modified: bool) -> tuple[Pose, Pose]:
    """Return the fixed poses before and after the joint's motion."""
    screw_x: Pose = (from_axis_angle((1.0, 0.0, 0.0), alpha), (a, 0.0, 0.0))
    screw_z: Pose = (from_axis_angle((0.0, 0.0, 1.0), theta), (0.0, 0.0, d))
    if modified:
        return compose_poses(screw_x, screw_z), IDENTITY_POSE
    return screw_z, screw_x

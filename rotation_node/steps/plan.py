"""Turns settings into the list of steps that carries them out."""

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from rotation_node.frames.path import Path
from rotation_node.frames.transform import IDENTITY_POSE, Pose, compose_poses, invert_pose
from rotation_node.frames.vectors import ZERO
from rotation_node.messages import roles
from rotation_node.messages.roles import ANGULAR_VELOCITY, LINEAR_VELOCITY, POSITION
from rotation_node.rotations.axes import Axes
from rotation_node.rotations.convention import parse_convention
from rotation_node.rotations.quaternion import conjugate, from_axis_angle, normalized
from rotation_node.rotations.scalar import writer
from rotation_node.settings.declaration import leaves
from rotation_node.settings.formats import Format, Formats
from rotation_node.settings.model import Input, Stream, Target, axes_of
from rotation_node.steps.basis import (
    ChangeHandedness,
    ChangeObject,
    ChangeReference,
    FollowReference,
    Invert,
    TurnOrientationCovariance,
    TurnTwist,
)
from rotation_node.steps.mount import GyroHistory, Mount
from rotation_node.steps.step import Step, listed
from rotation_node.steps.values import (
    AddGravity,
    ChangeUnit,
    CovarianceIsAboutBody,
    KeepAsLink,
    LeaveOut,
    PlaceAtOrigin,
    ReplaceCovariance,
)

UP = (0.0, 0.0, 1.0)
_IN_REFERENCE_AXES = {'parent': roles.TWIST, 'mixed': (LINEAR_VELOCITY,)}
_NEEDED_FOR = {
    LINEAR_VELOCITY: {ANGULAR_VELOCITY},
    roles.ANGULAR_ACCELERATION: {ANGULAR_VELOCITY},
    roles.LINEAR_ACCELERATION: {ANGULAR_VELOCITY, roles.ANGULAR_ACCELERATION},
    roles.TORQUE: {roles.FORCE},
}
_as_rpy_deg = writer(parse_convention('rpy deg'))


class Leg(NamedTuple):
    """A part of the way from one frame to another: the old frame in the new."""

    X_new_old: Pose | Path
    words: str


class Ways(NamedTuple):
    """What the frame graph, and the stream's first message, add to its settings."""

    to_object: list[Leg]
    to_reference: list[Leg]
    X_target_sensor_at_start: Pose | None
    gyro: GyroHistory
    tare: tuple[float, ...]
    link_words: str
    output_names: tuple[str, str]
    """The object and the reference."""


def input_steps(source: Input, given: Format) -> Iterator[Step]:
    """Bring an input to SI units, ENU and FLU."""
    world, body = axes_of(source)
    for role, unit in given.units.items():
        yield ChangeUnit(role, unit, to_si=True)
    if given.twist_frame in _IN_REFERENCE_AXES:
        yield TurnTwist(_IN_REFERENCE_AXES[given.twist_frame], to_reference=False)
    if given.covariance_about_body:
        yield CovarianceIsAboutBody()
        if not _keeps_body_axes(source, given):
            yield TurnOrientationCovariance(about_body=False)
    if source.invert:
        yield Invert()
    if body.is_left_handed:
        yield ChangeHandedness()
    if source.reference_is_start and not body.is_standard:
        words = f"turn the start's axes from {body} to FLU"
        yield ChangeReference((body.quaternion, ZERO), words)
    elif not world.is_standard:
        yield ChangeReference((world.quaternion, ZERO), f'turn the world axes from {world} to ENU')
    if not body.is_standard:
        words = f'turn the body axes from {body} to FLU'
        yield ChangeObject((conjugate(body.quaternion), ZERO), words)


def _keeps_body_axes(source: Input, given: Format) -> bool:
    """Errors of a position and of an orientation mix, so those must share their axes."""
    has_position_covariance = given.fields.covariance_of(POSITION)
    return given.covariance_about_body and not (source.invert or has_position_covariance)


def steps_before_tare(stream: Stream, formats: Formats, gravity: float, ways: Ways) -> list[Step]:
    source, target, given = stream.input, stream.target, formats.given
    written = {role for each in formats.outputs.values() for role in each.fields.quantities}
    needed = written.union(*(_NEEDED_FOR.get(role, ()) for role in written), roles.POSE)
    steps: list[Step] = []
    if unused := [role for role in given.fields.quantities if role not in needed]:
        steps.append(LeaveOut(unused, 'no output needs it'))
    if POSITION not in given.fields.numbers and (target.link or POSITION in written):
        steps.append(PlaceAtOrigin())
    units = {role: unit for role, unit in given.units.items() if role in needed}
    steps += input_steps(source, given._replace(units=units))
    for X_new_old, words in ways.to_object:
        if isinstance(X_new_old, Path) and (target.lever_arm != 'none' or not X_new_old.is_fixed):
            steps.append(Mount(X_new_old, target.lever_arm, words, ways.gyro))
        else:
            steps.append(ChangeObject(invert_pose(pose_of(X_new_old, 0)), words))
    if ways.X_target_sensor_at_start:
        words = "measure from where the new object started, not from the sensor's start"
        steps.append(ChangeReference(ways.X_target_sensor_at_start, words))
    if target.gravity not in (None, source.gravity):
        steps.append(AddGravity(gravity if target.gravity == 'included' else -gravity))
    for X_new_old, words in ways.to_reference:
        if isinstance(X_new_old, Path) and not X_new_old.is_fixed:
            steps.append(FollowReference(X_new_old, words))
        else:
            steps.append(ChangeReference(pose_of(X_new_old, 0), words))
    return [*steps, *_heading_steps(target)]


def pose_of(X_new_old: Pose | Path, stamp_ns: int) -> Pose:
    if not isinstance(X_new_old, Path):
        return X_new_old
    return X_new_old.pose_at(stamp_ns or (0 if X_new_old.is_fixed else X_new_old.span()[1]))


def _heading_steps(target: Target) -> Iterator[Step]:
    # Magnetic north lies clockwise of true north where the declination is east.
    declination = target.declination_east_deg
    for yaw_deg, reason in (
        (target.yaw_offset_deg, ''),
        (-declination, f', for a declination of {declination:g} deg east'),
    ):
        if yaw_deg:
            X_new_old = from_axis_angle(UP, math.radians(yaw_deg)), ZERO
            yield ChangeReference(X_new_old, f'add {yaw_deg:g} deg of yaw{reason}')


def steps_from_tare(target: Target, ways: Ways) -> Iterator[Step]:
    q_tare, (x, y, z) = normalized(ways.tare[:4]), ways.tare[4:] or ZERO
    if target.tare_on_start or (q_tare, (x, y, z)) != IDENTITY_POSE:
        words = f'tare by rpy deg {listed(_as_rpy_deg(q_tare)[0])}'
        words += f' and {listed((x, y, z))} m' if x or y or z else ''
        on_start = f'tare ({target.tare_on_start}) on the first message'
        yield ChangeReference((q_tare, (x, y, z)), on_start if target.tare_on_start else words)
    if target.link:
        yield KeepAsLink(ways.link_words)
    yield from axes_steps(*axes_of(target), ways.output_names)
    for role, _, deviations in leaves(target.stddev):
        if deviations:
            yield ReplaceCovariance(role, deviations)


def axes_steps(world: Axes, body: Axes, names: tuple[str, str] = ('', '')) -> Iterator[Step]:
    """From ENU and FLU to these axes. `names` are those of the object and the reference then."""
    if not world.is_standard:
        words = f'turn the world axes from ENU to {world}: {names[1]}'
        yield ChangeReference((conjugate(world.quaternion), ZERO), words)
    if not body.is_standard:
        words = f'turn the body axes from FLU to {body}: {names[0]}'
        yield ChangeObject((body.quaternion, ZERO), words)
    if body.is_left_handed:
        yield ChangeHandedness()


def output_steps(wanted: Format, source: Input | None, given: Format | None) -> Iterator[Step]:
    """Bring a sample to the form of one output. A chain has no input."""
    fields = wanted.fields
    lacks_position = given and POSITION in fields.numbers.keys() - given.fields.numbers.keys()
    if lacks_position and not fields.is_built_in:
        yield LeaveOut([POSITION], 'the input has none')
    about_body = bool(source and given and _keeps_body_axes(source, given))
    if fields.covariance_of(roles.ORIENTATION) and about_body != wanted.covariance_about_body:
        yield TurnOrientationCovariance(wanted.covariance_about_body)
    if wanted.twist_frame in _IN_REFERENCE_AXES:
        yield TurnTwist(_IN_REFERENCE_AXES[wanted.twist_frame], to_reference=True)
    for role, unit in wanted.units.items():
        yield ChangeUnit(role, unit, to_si=False)


def takes_twist(wanted: Format) -> bool:
    """Whether a chain gives this output its velocities. It does not pose as an IMU."""
    mapped = wanted.fields.numbers
    return LINEAR_VELOCITY in mapped or (
        ANGULAR_VELOCITY in mapped and roles.LINEAR_ACCELERATION not in mapped
    )


def chain_output_steps(wanted: Format) -> list[Step]:
    steps = list(output_steps(wanted, None, None))
    if ANGULAR_VELOCITY in wanted.fields.numbers and not takes_twist(wanted):
        return [LeaveOut([ANGULAR_VELOCITY], 'no gyro has measured it'), *steps]
    return steps


def merge_fixed(steps: Iterable[Step]) -> list[Step]:
    """Fold each run of fixed changes into one on the right and one on the left, which commute."""
    merged: list[Step] = []
    X_new_old = X_old_new = IDENTITY_POSE
    for step in (*steps, None):
        if isinstance(step, ChangeReference):
            X_new_old = compose_poses(step.X_new_old, X_new_old)
        elif isinstance(step, ChangeObject):
            X_old_new = compose_poses(X_old_new, step.X_old_new)
        else:
            merged += [ChangeObject(X_old_new)] * _does_something(X_old_new)
            merged += [ChangeReference(X_new_old)] * _does_something(X_new_old)
            merged += [step] if step else []
            X_new_old = X_old_new = IDENTITY_POSE
    return merged


def _does_something(pose: Pose) -> bool:
    (x, y, z, w), translation = pose
    return any((x, y, z, *translation)) or w < 0.0

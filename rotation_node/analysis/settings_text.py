"""Writes the settings that follow from a finding. What the data does not show is a comment."""

import json
from typing import NamedTuple

import numpy as np

from rotation_node.analysis import faults
from rotation_node.analysis.candidates import spell
from rotation_node.analysis.finding import Finding
from rotation_node.analysis.gravity import axis_name, axis_vector
from rotation_node.analysis.sensor import Sensor
from rotation_node.analysis.tables import Role, Table
from rotation_node.analysis.topics import TOPIC_NAME
from rotation_node.rotations.convention import Convention

_LOG_TYPES = {'quaternion': 'Imu', 'euler': 'Vector3Stamped', 'rotation_vector': 'Vector3Stamped'}
_USUAL_NORTH = {'+z': '+y', '-z': '+x', '+y': '-z', '-y': '+z', '+x': '+y', '-x': '+y'}
_LEFT_HANDED_NORTH = {**_USUAL_NORTH, '+z': '-y', '+y': '+z'}
"""As in Unreal and Unity."""
_MIRROR = str.maketrans('LR', 'RL')
_BODIES = {
    '+z': 'FLU LBU BRU RFU',
    '-z': 'FRD LFD BLD RBD',
    '+y': 'FUR LUF BUL RUB',
    '-y': 'FDL LDB BDR RDF',
    '+x': 'UFL ULB UBR URF',
    '-x': 'DFR DLF DBL DRB',
}


class Reading(NamedTuple):
    """One way to read a sensor's numbers. Without a convention, ROS's own is assumed."""

    convention: Convention | None
    sensor: Sensor
    is_left_handed: bool = False
    negated: Role | None = None


def likeliest_reading(finding: Finding) -> Reading | None:
    """Return None where the settings would have to guess the convention."""
    table, convention = finding.table, finding.main and finding.main.convention
    kind = table.message_type
    if convention and kind and finding.main and not finding.main.group.columns.is_given:
        return None
    given = table.given('orientation')
    is_assumed = (
        given and given.is_quaternion_field and (kind == 'Imu' or not faults.is_absent(table))
    )
    return Reading(convention or None, finding.sensor) if convention or is_assumed else None


def settings_text(finding: Finding, reading: Reading) -> str:
    table, convention, sensor = finding.table, reading.convention, reading.sensor
    is_absent = faults.is_absent(table)
    kind = table.message_type or _LOG_TYPES.get(
        convention.kind if convention else '', 'Float64MultiArray'
    )
    topic = table.name if table.message_type and TOPIC_NAME.fullmatch(table.name) else 'imu/data'
    lines = [
        _line('topic', json.dumps(topic), '' if table.message_type else "your driver's topic"),
        _line('type', kind, '' if table.message_type else 'with the columns in their order'),
    ]
    if convention:
        lines.append(_line('convention', spell(convention)))
    elif is_absent:
        lines.append(_line('orientation', 'absent'))
    else:
        lines.append("# convention: undecided, so ROS's own, quaternion xyzw, is assumed")
    lines += _axes(reading, table)
    lines += _units(sensor, kind)
    outputs = []
    if kind == 'Imu':
        outputs.append(f'imu: {{topic: {json.dumps(topic + "_converted")}}}')
    if not is_absent:
        rpy = json.dumps(topic + '_rpy')
        outputs.append(f'rpy: {{topic: {rpy}, type: Vector3Stamped, convention: rpy deg}}')
    body = ['input:', *(f'  {line}' for line in lines), 'outputs:', *(f'  {o}' for o in outputs)]
    return '\n'.join(['streams:', '  sensor:', *(f'    {line}' for line in body), ''])


def _line(key: str, value: str, comment: str = '') -> str:
    return f'{key}: {value}' + (f'  # {comment}' if comment else '')


def _axes(reading: Reading, table: Table) -> list[str]:
    sensor, is_left = reading.sensor, reading.is_left_handed
    lines = [_line('handedness', 'left')] if is_left else []
    up = sensor.world_up or '+z'
    north = sensor.north or (_LEFT_HANDED_NORTH if is_left else _USUAL_NORTH)[up]
    if sensor.world_up or is_left:
        source = 'by the magnetic field' if sensor.north else 'assumed'
        comment = f'{up} is up; north along {north} is {source}'
        lines.append(_line('world', _axes_name(up, north, is_left), comment))
    else:
        lines.append('# world: undecided, so ENU is assumed')
    # Another topic's accelerometer may be on another body.
    is_ours = sensor.world_up or (sensor.accelerometer and sensor.accelerometer.table is table)
    body_up = (is_ours and sensor.body_up) or ('-z' if up == '-z' else '+z')
    bodies = _BODIES[body_up].translate(_MIRROR if is_left else {}).split()
    choices = f'{body_up} is up, so one of {", ".join(bodies)}; or give the mount'
    if is_left:
        lines.append(_line('body', bodies[body_up == '+y'], choices))
    elif body_up == up == '-z':
        lines.append(_line('body', 'FRD', 'usual with z down; x forward is assumed'))
    elif body_up != '+z':
        lines.append(f'# body: {choices}')
    return lines


def _axes_name(up: str, north: str, is_left_handed: bool) -> str:
    east = axis_name(np.cross(axis_vector(north), axis_vector(up)) * (-1 if is_left_handed else 1))
    letters = {
        axis[1]: pair[axis[0] == '-'] for axis, pair in ((east, 'EW'), (north, 'NS'), (up, 'UD'))
    }
    return ''.join(letters[each] for each in 'xyz')


def _units(sensor: Sensor, kind: str) -> list[str]:
    facts = []
    if sensor.gyro:
        facts.append(('angular_velocity_unit', sensor.rate_unit, kind in ('Imu', 'Odometry')))
    if sensor.accelerometer:
        applies = kind == 'Imu' and not sensor.acceleration_is_hinted
        facts.append(('acceleration_unit', sensor.acceleration_unit, applies))
        facts.append(('gravity', sensor.gravity, applies))
    return [
        ('' if value and applies else '# ') + _line(key, value or 'undecided')
        for key, value, applies in facts
    ]

"""Writes the settings that follow from a finding. What the data does not show is a comment."""

import json

from rotation_node.analysis import faults
from rotation_node.analysis.candidates import spell
from rotation_node.analysis.finding import Finding
from rotation_node.analysis.sensor import Sensor
from rotation_node.analysis.topics import TOPIC_NAME
from rotation_node.rotations.axes import world_axes
from rotation_node.rotations.errors import ConventionError
from rotation_node.settings.message_types import MESSAGE_TYPES

_LOG_TYPES = {'quaternion': 'Imu', 'euler': 'Vector3Stamped', 'rotation_vector': 'Vector3Stamped'}
_USUAL_NORTH = {'+z': '+y', '-z': '+x', '+y': '-z', '-y': '+z', '+x': '+y', '-x': '+y'}
_BODIES = {
    '+z': 'FLU LBU BRU RFU',
    '-z': 'FRD LFD BLD RBD',
    '+y': 'FUR LUF BUL RUB',
    '-y': 'FDL LDB BDR RDF',
    '+x': 'UFL ULB UBR URF',
    '-x': 'DFR DLF DBL DRB',
}


def settings_text(finding: Finding) -> str | None:
    """Return None where the settings would have to guess the convention."""
    main, sensor = finding.main, finding.sensor
    table = main.group.table if main else finding.tables[0]
    convention = main.convention if main else None
    is_absent = faults.is_absent(table)
    kind = table.message_type
    if convention:
        if kind and main and not main.group.columns.is_given:
            # The node takes a message's numbers whole, and in their order.
            return None
        kind = kind or _LOG_TYPES.get(convention.kind, 'Float64MultiArray')
    elif not kind or MESSAGE_TYPES[kind].values != 'quaternion' or (is_absent and kind != 'Imu'):
        return None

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
    lines += _world(sensor)
    # Another topic's accelerometer may be on another body.
    if sensor.world_up or not sensor.accelerometer or sensor.accelerometer.table is table:
        lines += _body(sensor)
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


def world_name(up: str, north: str) -> str:
    letters = dict.fromkeys('xyz', 'E')
    letters[up[1]] = 'U' if up[0] == '+' else 'D'
    letters[north[1]] = 'N' if north[0] == '+' else 'S'
    name = ''.join(letters.values())
    try:
        return world_axes(name).name
    except ConventionError:
        return name.replace('E', 'W')


def _world(sensor: Sensor) -> list[str]:
    up = sensor.world_up
    if up is None:
        return ['# world: undecided, so ENU is assumed']
    north = sensor.north or _USUAL_NORTH[up]
    source = 'by the magnetic field' if sensor.north else 'assumed'
    return [_line('world', world_name(up, north), f'{up} is up; north along {north} is {source}')]


def _body(sensor: Sensor) -> list[str]:
    if sensor.world_up == '-z' and sensor.body_up in (None, '-z'):
        return [_line('body', 'FRD', 'usual with z down; x forward is assumed')]
    if sensor.body_up in (None, '+z'):
        return []
    choices = ', '.join(_BODIES[str(sensor.body_up)].split())
    return [f'# body: {sensor.body_up} is up, so one of {choices}; or give the mount']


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

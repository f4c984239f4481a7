"""What headers suggest. It orders and labels what the data leaves open."""

import re
from dataclasses import replace

from rotation_node.analysis.tables import Columns
from rotation_node.rotations.convention import Convention, parse_convention
from rotation_node.rotations.errors import ConventionError

_ORIENTATION = re.compile(
    r'quat|^q|roll|pitch|yaw|heading|euler|angle|axis|orient|rotvec|\bphi|theta|\bpsi'
)
_RATE = re.compile(r'gyr|rate|speed|vel|/s')
_GYRO = re.compile(r'gyr|ang\w*[ _]?(vel|rate)|^[gw]_?[xyz]\b')
_CLOCK = re.compile(r'time|stamp|^t$')
_ACCELERATION = re.compile(r'acc|^a_?[xyz]\b')
_FIELD = re.compile(r'mag|compass|^m_?[xyz]\b')
_SCALAR = re.compile(r'(^|[^a-z]|q|quat)[ws]($|[^a-z])')


def _labels(columns: Columns) -> list[str]:
    return [label.lower() for label in columns.labels]


def names_orientation(columns: Columns) -> bool:
    return all(_ORIENTATION.search(each) and not _RATE.search(each) for each in _labels(columns))


def names_clock(label: str) -> bool:
    return bool(_CLOCK.search(label.lower()))


def names_gyro(columns: Columns) -> bool:
    labels = _labels(columns)
    return all(_GYRO.search(each) and not re.search('time|bias|dt$', each) for each in labels)


def names_acceleration(columns: Columns) -> bool:
    return all(_ACCELERATION.search(each) and 'time' not in each for each in _labels(columns))


def names_magnetic_field(columns: Columns) -> bool:
    return all(_FIELD.search(each) and 'time' not in each for each in _labels(columns))


def names_vector(columns: Columns) -> bool:
    return names_gyro(columns) or names_acceleration(columns) or names_magnetic_field(columns)


def suggestions(columns: Columns, convention: Convention) -> dict[str, bool]:
    """Return each word that the headers suggest, and whether this convention is true to it."""
    if claim := columns.table.claimed_convention:
        try:
            claimed = parse_convention(claim)
        except ConventionError:
            return {}
        inverse = claimed.inverse != claimed.column_major
        plain = replace(claimed, second=False, positive=False, continuous=False)
        return {claim: replace(plain, column_major=False, inverse=inverse) == convention}
    labels = _labels(columns)
    said = {}
    if convention.kind == 'quaternion':
        first, last = (bool(_SCALAR.search(labels[place])) for place in (0, 3))
        if first != last:
            said['wxyz' if first else 'xyzw'] = convention.scalar_first == first
    elif convention.kind != 'dcm':
        for word, degrees in (('deg', True), ('rad', False)):
            if word in labels[-1]:
                said[word] = convention.degrees == degrees
        for word, names in (('rpy', ('roll', 'pitch', 'yaw')), ('ypr', ('yaw', 'pitch', 'roll'))):
            if all(name in label for name, label in zip(names, labels, strict=False)):
                said[word] = replace(convention, degrees=False) == parse_convention(word)
    return said

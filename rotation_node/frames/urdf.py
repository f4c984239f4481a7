"""Reads the links and joints of a URDF, and nothing else of it."""

import os
import sys
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple, NoReturn
from xml.parsers import expat

from rotation_node.frames.declared import check_links
from rotation_node.frames.errors import FrameError
from rotation_node.frames.forest import MAX_FRAMES, name_fault
from rotation_node.frames.history import History
from rotation_node.frames.links import JOINT_TYPES, Joint, Link, Rank, frame_name, unit_axis
from rotation_node.frames.text import (
    CURLY_QUOTES,
    UNREADABLE,
    parse_number,
    plain_spaces,
    read_text,
    shorten,
)
from rotation_node.rotations.convention import parse_convention
from rotation_node.rotations.scalar import reader
from rotation_node.rotations.spelling import did_you_mean

MAX_URDF_MIB = 16
MAX_DEPTH = 100
_AWAITED_TYPES = ('floating', 'planar')
_JOINT_PARTS = ('parent', 'child', 'origin', 'axis', 'mimic')
_XACRO = 'this is an unexpanded xacro file; expand it first: xacro robot.urdf.xacro > robot.urdf'


class Robot(NamedTuple):
    frames: tuple[str, ...] = ()
    links: tuple[Link, ...] = ()


def load_urdf(address: str) -> Robot:
    """Read a URDF from a path, `file://` or `package://`."""
    path = locate(address)
    try:
        xml = read_text(path, MAX_URDF_MIB)
    except ValueError as error:
        raise FrameError(f'{path}: {error}') from None
    return parse_urdf(xml, str(path))


def locate(address: str) -> Path:
    if not address.startswith('package://'):
        return Path(os.path.expanduser(address.removeprefix('file://')))
    package, _, inside = address.removeprefix('package://').partition('/')
    for prefix in [*os.environ.get('AMENT_PREFIX_PATH', '').split(os.pathsep), sys.prefix]:
        if prefix and package and os.path.isdir(Path(prefix, 'share', package)):
            return Path(prefix, 'share', package, inside)
    raise FrameError(f'{address}: no package {package!r} is installed; is its workspace sourced?')


def parse_urdf(xml: str, label: str) -> Robot:
    """Read URDF text. Errors start with `label` and the line."""
    limit = MAX_URDF_MIB * 2**20
    if len(xml) > limit:
        raise FrameError(f'{label}: the URDF is over the limit of {MAX_URDF_MIB} MiB')
    return _Reader(label).read(xml)


@dataclass
class _Element:
    tag: str
    line: int
    attributes: dict[str, str]
    parts: dict[str, '_Element'] = field(default_factory=dict)


class _Reader:
    def __init__(self, label: str) -> None:
        self._label = label
        self._named: dict[str, dict[str, _Element]] = {'link': {}, 'joint': {}}
        self._open_joint: _Element | None = None
        self._depth = 0
        self._skipped_lines = 0
        self._read_rpy = reader(parse_convention('rpy'))
        self._parser = expat.ParserCreate('utf-8')
        self._parser.StartElementHandler = self._start
        self._parser.EndElementHandler = self._end
        self._parser.EntityDeclHandler = self._entity
        # Either would change attributes behind the reader's back.
        self._parser.AttlistDeclHandler = self._parser.NotStandaloneHandler = self._dtd

    def read(self, xml: str) -> Robot:
        # XML forbids even a blank line before its declaration; editors and launch files add one.
        text = plain_spaces(xml).lstrip('\ufeff \t\r\n')
        self._skipped_lines = xml.count('\n', 0, len(xml) - len(text))
        data = text.encode('utf-8', 'replace')
        try:
            self._parser.Parse(data, True)
        except expat.ExpatError as error:
            line = error.lineno + self._skipped_lines
            self._refuse(line, f'not well-formed XML: {self._malformation(error, data)}')
        if not self._named['link']:
            self._refuse(1, 'the robot has no <link>')
        links = tuple(self._link(name, joint) for name, joint in self._named['joint'].items())
        try:
            check_links(links)
        except FrameError as error:
            joints = zip(links, self._named['joint'].values(), strict=True)
            lines = {link.child: joint.line for link, joint in joints}
            if error.frame in lines:
                self._refuse(lines[error.frame], str(error))
            raise FrameError(f'{self._label}: {error}') from None
        return Robot(tuple(self._named['link']), links)

    def _malformation(self, error: expat.ExpatError, data: bytes) -> str:
        at = self._parser.ErrorByteIndex
        if data[:at].endswith(b'--'):
            return 'a comment cannot hold --'
        if data[at : at + 3].decode(errors='ignore').startswith(tuple(CURLY_QUOTES)):
            return 'write straight quotes, not curly ones'
        return expat.ErrorString(error.code)

    @property
    def _line(self) -> int:
        return self._parser.CurrentLineNumber + self._skipped_lines

    def _refuse(self, line: int, rule: str) -> NoReturn:
        raise FrameError(f'{self._label}:{line}: {rule}') from None

    def _entity(self, name: str, *_: object) -> None:
        self._refuse(self._line, f'XML entities are refused; this declares {shorten(name)}')

    def _dtd(self, *_: object) -> NoReturn:
        self._refuse(self._line, 'a DTD and its XML entities are refused; remove the <!DOCTYPE>')

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        self._depth += 1
        if tag.startswith('xacro:'):
            self._refuse(self._line, f'<{tag}>: {_XACRO}')
        if self._depth == 1 and tag != 'robot':
            self._refuse(self._line, f'a URDF starts with <robot>, not {shorten(tag)}')
        elif self._depth == 2:
            self._open_joint = None
            if tag in self._named:
                self._add_named(_Element(tag, self._line, attributes))
        elif self._depth == 3 and self._open_joint and tag in _JOINT_PARTS:
            # As in urdfdom, the first of a repeated element counts.
            self._open_joint.parts.setdefault(tag, _Element(tag, self._line, attributes))
        elif self._depth > MAX_DEPTH:
            self._refuse(self._line, f'elements nest beyond the limit of {MAX_DEPTH} levels')

    def _end(self, _: str) -> None:
        self._depth -= 1

    def _add_named(self, element: _Element) -> None:
        name = self._text(element, 'name')
        if element.tag == 'joint':
            self._open_joint = element
        else:
            name = frame_name(name)
            if fault := name_fault(name):
                self._refuse(element.line, fault)
        named = self._named[element.tag]
        if named.setdefault(name, element) is not element:
            self._refuse(
                element.line, f'{element.tag} {shorten(name)} repeats line {named[name].line}'
            )
        if len(named) > MAX_FRAMES:
            self._refuse(element.line, f'the robot is over the limit of {MAX_FRAMES:,} frames')

    def _text(self, element: _Element, attribute: str, default: str = '') -> str:
        text = element.attributes.get(attribute, '').strip() or default
        if not text:
            self._refuse(element.line, f'<{element.tag}> needs the attribute {attribute}')
        if '${' in text or '$(' in text:
            self._refuse(element.line, f'{attribute}={shorten(text)}: {_XACRO}')
        if '\N{REPLACEMENT CHARACTER}' in text:
            self._refuse(element.line, f'{attribute}={shorten(text)}: {UNREADABLE}')
        return text

    def _numbers(self, joint: _Element, part: str, attribute: str, default: str) -> list[float]:
        element = joint.parts.get(part) or _Element(part, joint.line, {})
        text = self._text(element, attribute, default)
        count = len(default.split())
        words = text.split(maxsplit=count)
        try:
            if len(words) != count or ', ' in text:
                raise ValueError(f'must be {count} number(s), separated by spaces')
            numbers = [parse_number(word) for word in words]
        except ValueError as error:
            name = shorten(joint.attributes['name'])
            self._refuse(
                element.line, f'joint {name}: {part} {attribute}={shorten(text)}: {error}'
            )
        return numbers

    def _named_by(self, joint: _Element, part: str, tag: str) -> str:
        start = f'joint {shorten(joint.attributes["name"])}'
        if part not in joint.parts:
            self._refuse(joint.line, f'{start} has no <{part}>')
        name = self._text(joint.parts[part], tag)
        name = frame_name(name) if tag == 'link' else name
        if name not in self._named[tag]:
            self._refuse(
                joint.parts[part].line,
                f'{start}: its {part} {shorten(name)} is no {tag} of this robot'
                f'{did_you_mean(name, self._named[tag])}',
            )
        return name

    def _link(self, name: str, element: _Element) -> Link:
        kind = self._text(element, 'type')
        kinds = ('fixed', *JOINT_TYPES, *_AWAITED_TYPES)
        if kind not in kinds:
            self._refuse(
                element.line,
                f'joint {shorten(name)}: type {shorten(kind)} is not one of '
                f'{", ".join(kinds)}{did_you_mean(kind, kinds)}',
            )
        parent = self._named_by(element, 'parent', 'link')
        child = self._named_by(element, 'child', 'link')
        if kind in _AWAITED_TYPES:
            return Link(parent, child, f'{kind} joint {name!r}', Rank.AWAITED, samples=History())
        x, y, z = self._numbers(element, 'origin', 'xyz', '0 0 0')
        rotation = self._read_rpy(self._numbers(element, 'origin', 'rpy', '0 0 0'))
        joint = None if kind == 'fixed' else self._joint(name, kind, element)
        return Link(parent, child, 'the URDF', origin=(rotation, (x, y, z)), joint=joint)

    def _joint(self, name: str, kind: str, element: _Element) -> Joint:
        direction = self._numbers(element, 'axis', 'xyz', '1 0 0')
        try:
            axis = unit_axis(direction, name)
        except FrameError as error:
            self._refuse(element.parts['axis'].line, str(error))
        if 'mimic' not in element.parts:
            return Joint(name, kind, axis)
        (multiplier,) = self._numbers(element, 'mimic', 'multiplier', '1')
        (offset,) = self._numbers(element, 'mimic', 'offset', '0')
        leader = self._named_by(element, 'mimic', 'joint')
        return Joint(name, kind, axis, leader, multiplier, offset)

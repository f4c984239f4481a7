"""The drawing: for each stream two aircraft side by side, and next to them the frame trees."""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import viser

from rotation_node.frames.links import Link
from rotation_node.frames.transform import IDENTITY_POSE, Pose, compose_poses, invert_pose
from rotation_node.frames.vectors import scale
from rotation_node.recordings.terminal import printable
from rotation_node.rotations.axes import Axes
from rotation_node.rotations.quaternion import (
    IDENTITY,
    Quaternion,
    Vector,
    from_axis_angle,
    rotate,
)
from rotation_node.settings.model import STANDARD_GRAVITY
from rotation_node.tool.view.state import Side

MAX_FRAMES = 300
_CELL = 3.2
_TURN, _ELEVATION = math.radians(-25.0), math.radians(22.0)
"""Each drawing is turned about up, and seen from above, so that no axis points at the camera."""
_Q_SCENE_WORLD = from_axis_angle((0.0, 0.0, 1.0), _TURN)
_AXIS_COLORS = np.array([(214, 48, 49), (32, 160, 72), (36, 96, 224)], dtype=np.uint8)
_GRAVITY_COLOR, _FAINT = (156, 54, 181), (200, 205, 215)
_DIRECTIONS = dict(zip('EWNSUD', ('east', 'west', 'north', 'south', 'up', 'down'), strict=True))
_OCTAHEDRON = np.array([(x, y, z) for x in (0, 1) for y in (2, 3) for z in (4, 5)])
# Each part's colour, then x and z of its front, rear, top and bottom, and x and y of its left.
_AIRCRAFT = (
    ((255, 120, 20), (0.9, 0.0), (0.3, 0.0), (0.4, 0.17), (0.4, -0.1), (0.4, 0.16)),
    ((110, 125, 150), (0.5, 0.0), (-0.8, 0.0), (0.35, 0.17), (0.35, -0.1), (0.35, 0.16)),
    ((150, 175, 210), (0.45, 0.0), (-0.25, 0.0), (0.0, 0.05), (0.0, -0.03), (-0.35, 0.8)),
    ((255, 195, 20), (-0.2, 0.04), (-0.72, 0.0), (-0.8, 0.55), (-0.5, 0.0), (-0.52, 0.035)),
)


class Scene:
    def __init__(self, server: viser.ViserServer, streams: Sequence[str]) -> None:
        self._server, self._api = server, server.scene
        self._api.configure_environment_map(None)
        self._api.configure_default_lights(cast_shadow=False)
        self._api.add_light_ambient('/light', intensity=1.6)
        self._attitudes = {
            name: [
                _Attitude(self._api, f'/{row}_{column}', f'{name} {verb}', (x, 0.0, -_CELL * row))
                for column, (verb, x) in enumerate(
                    [('arrives', -_CELL / 2), ('leaves', _CELL / 2)]
                )
            ]
            for row, name in enumerate(streams)
        }
        self._trees: list[_Tree] = []
        self._shape: object = None
        self._aim(0.0)

    def draw_stream(self, name: str, sides: Sequence[Side | None]) -> None:
        for attitude, side in zip(self._attitudes[name], sides, strict=True):
            attitude.draw(side)

    def draw_frames(
        self, links: list[Link], pose_of: Callable[[Link], Pose], size: float, has_names: bool
    ) -> None:
        trees = _trees(links)
        shape = [[(frame, above) for frame, above, _ in tree] for tree in trees]
        if shape != self._shape:
            for old in self._trees:
                old.node.remove()
            self._shape, self._trees = shape, []
            shares = [math.sqrt(len(tree)) for tree in trees]
            widths = [2.3 * _CELL * share / sum(shares) for share in shares]
            height = max(widths, default=0.0) * (0.55 if self._attitudes else 0.9)
            z = _CELL * (0.5 - len(self._attitudes)) - height / 2
            for index, width in enumerate(widths):
                centre = (sum(widths[:index]) + width / 2 - 1.15 * _CELL, 0.0, z)
                self._trees.append(
                    _Tree(self._api, f'/tree{index}', centre, min(0.7 * width, height))
                )
            self._aim(height)
        for drawn, tree in zip(self._trees, trees, strict=True):
            poses = [IDENTITY_POSE]
            for frame, above, link in tree[1:]:
                assert link
                pose = pose_of(link) if link.child == frame else invert_pose(pose_of(link))
                poses.append(compose_poses(poses[above], pose))
            drawn.draw(tree, poses, size, 0.021 * self._span * has_names)

    def _aim(self, trees_height: float) -> None:
        """Look north at all that is drawn, from a little above."""
        height = _CELL * len(self._attitudes) + trees_height
        centre = np.array([0.0, 0.0, (_CELL - height) / 2])
        self._span = max(2.4 * _CELL, height)
        camera = self._server.initial_camera
        camera.fov, camera.look_at = 0.12, centre
        camera.position = centre + 8.5 * self._span * np.array(
            [0.0, -math.cos(_ELEVATION), math.sin(_ELEVATION)]
        )


class _Attitude:
    """An aircraft in a true world, with the axes that the numbers are written in."""

    def __init__(self, api: viser.SceneApi, path: str, title: str, position: Vector) -> None:
        self._api, self._path = api, path
        api.add_frame(path, show_axes=False, position=position, wxyz=_wxyz(_Q_SCENE_WORLD))
        _add_ground(api, f'{path}/ground', 1.0, -0.95)
        _add_label(api, f'{path}/title', title, (0.0, 0.0, 1.45), 1.2)
        self._body = api.add_frame(f'{path}/body', show_axes=False, visible=False)
        self._parts = [
            api.add_mesh_simple(
                f'{path}/body/{index}',
                np.array([(x, 0, z) for x, z in outline] + [(wide, y, 0), (wide, -y, 0)]),
                _OCTAHEDRON,
                color=color,
                flat_shading=True,
                side='double',
            )
            for index, (color, *outline, (wide, y)) in enumerate(_AIRCRAFT)
        ]
        down = np.array([[(0.0, 0.0, 0.0), (0.0, 0.0, -0.95)]])
        self._gravity = api.add_arrows(
            f'{path}/body/gravity', down, _GRAVITY_COLOR, head_radius=0.07, head_length=0.16
        )
        self._gravity_name = _add_label(api, f'{path}/body/gravity_name', 'gravity', (0, 0, 0))
        self._axes: tuple[Axes, Axes] | None = None

    def draw(self, side: Side | None) -> None:
        self._body.visible = side is not None
        if side is None:
            return
        if self._axes != (side.world, side.body):
            self._axes = side.world, side.body
            names = [
                _DIRECTIONS.get(each, '') * (side.world is not side.body)
                for each in side.world.name
            ]
            self._add_axes(f'{self._path}/world', side.world, (-1.0, -1.0, -0.95), 0.45, names)
            self._add_axes(f'{self._path}/body/axes', side.body, (0, 0, 0), 1.1, [''] * 3)
        self._body.wxyz = _wxyz(side.q_enu_flu or IDENTITY)
        for part in self._parts:
            part.wireframe = side.q_enu_flu is None
        length = math.hypot(*side.reading_at_rest or ())
        self._gravity.visible = self._gravity_name.visible = length > 0.0
        if side.reading_at_rest and length:
            x, y, z = up = scale(side.reading_at_rest, 1.0 / length)
            tilt, heading = math.atan2(math.hypot(x, y), z), math.atan2(y, x)
            self._gravity.wxyz = _wxyz(
                from_axis_angle((-math.sin(heading), math.cos(heading), 0.0), tilt)
            )
            self._gravity.scale = size = round(min(length / STANDARD_GRAVITY, 1.5), 1) or 0.01
            self._gravity_name.position = scale(up, -size - 0.1)

    def _add_axes(
        self, path: str, axes: Axes, origin: Vector, length: float, names: list[str]
    ) -> None:
        tips = length * np.reshape(axes.matrix, (3, 3)).T
        points = np.stack([0.0 * tips, tips], axis=1)
        self._api.add_arrows(
            path, points, _AXIS_COLORS, shaft_radius=0.013, head_radius=0.04, position=origin
        )
        for letter, name, tip in zip('xyz', names, tips, strict=False):
            text = f'{letter} {name}'.strip()
            _add_label(self._api, f'{path}/{letter}', text, tip * (1.0 + 0.15 / length), 0.8)


_Member = tuple[str, int, Link | None]
"""A frame, the index of the one that it hangs on, and the link between them."""


class _Tree:
    """Frames as axes, scaled to fit every place that they have been."""

    def __init__(self, api: viser.SceneApi, path: str, centre: Vector, width: float) -> None:
        self.node = api.add_frame(
            path, show_axes=False, position=centre, wxyz=_wxyz(_Q_SCENE_WORLD)
        )
        self._api, self._path, self._width = api, path, width
        self._ground = _add_ground(api, f'{path}/ground', 0.2 * width, 0.0)
        self._axes = api.add_batched_axes(
            f'{path}/axes', np.zeros((0, 4)), np.zeros((0, 3)), axes_length=1.0, axes_radius=0.045
        )
        self._lines = api.add_line_segments(
            f'{path}/lines', np.zeros((0, 2, 3)), (150, 160, 175), thickness=0.022
        )
        self._leaders = api.add_line_segments(f'{path}/leaders', np.zeros((0, 2, 3)), _FAINT)
        self._labels: list[viser.LabelHandle] = []
        self._corners = np.zeros((2, 3))

    def draw(self, tree: list[_Member], poses: list[Pose], size: float, line: float) -> None:
        """`line` is the height of a line of text, or 0 for no names."""
        points = np.array([position for _, position in poses])
        seen = np.vstack([self._corners, points])
        low, high = self._corners = np.array([seen.min(axis=0), seen.max(axis=0)])
        points = (points - (low + high) / 2) * self._width / max(*(high - low), 1e-3)
        length = size * self._width / 4.0 / math.sqrt(len(poses))
        self._ground.position = points[0]
        self._axes.batched_wxyzs = np.array([_wxyz(q) for q, _ in poses], dtype=np.float32)
        self._axes.batched_positions = points.astype(np.float32)
        self._axes.batched_scales = np.full(len(poses), length, dtype=np.float32)
        segments = [(points[above], points[index]) for index, (_, above, _) in enumerate(tree)]
        self._lines.points = np.array(segments[1:], dtype=np.float32).reshape(-1, 2, 3)
        self._labels = self._labels or [
            _add_label(self._api, f'{self._path}/{index}', frame, (0, 0, 0), 0.8, 'center-right')
            for index, (frame, _, _) in enumerate(tree)
        ]
        self._leaders.visible = line > 0.0
        taken: set[tuple[int, int]] = set()
        for label, (x, y, z) in zip(self._labels, points.tolist(), strict=True):
            label.visible = line > 0.0
            if line:  # A name that would cover another in the first view moves down.
                right, away, _ = rotate(_Q_SCENE_WORLD, (x, y, z))
                up = (z * math.cos(_ELEVATION) + away * math.sin(_ELEVATION)) / line
                row, column = round(up) - 1, math.floor(right / line)
                columns = range(column - len(label.text) // 2 - 1, column + 1)
                while any((row, each) in taken for each in columns):
                    row -= 1
                taken.update((row, each) for each in columns)
                label.position = (x - 0.12, y, z + (row - up) * line / math.cos(_ELEVATION))
        leaders = np.stack([points, [label.position for label in self._labels]], axis=1)
        self._leaders.points = leaders.astype(np.float32)


def _trees(links: list[Link]) -> list[list[_Member]]:
    """Return each tree from its root down. A stream's link may reach a frame from below."""
    touching: dict[str, list[Link]] = defaultdict(list)
    for link in links:
        touching[link.parent].append(link)
        touching[link.child].append(link)
    roots = touching.keys() - {link.child for link in links}
    measured = {link.parent for link in links if link.samples}
    trees: list[list[_Member]] = []
    seen: set[str] = set()
    for root in sorted(roots, key=lambda frame: (frame not in measured, frame)):
        if root not in seen and len(seen) < MAX_FRAMES:
            seen.add(root)
            tree: list[_Member] = [(root, 0, None)]
            trees.append(tree)
            for index, (frame, _, _) in enumerate(tree):
                for link in touching[frame]:
                    other = link.child if link.parent == frame else link.parent
                    if other not in seen and len(seen) < MAX_FRAMES:
                        seen.add(other)
                        tree.append((other, index, link))
    return trees


def _add_ground(api: viser.SceneApi, path: str, half: float, z: float) -> viser.LineSegmentsHandle:
    lines = np.array([[(-1, t, 0), (1, t, 0)] for t in np.linspace(-1, 1, 5)])
    points = half * np.vstack([lines, lines[:, :, [1, 0, 2]]])
    return api.add_line_segments(path, points, _FAINT, position=(0.0, 0.0, z))


def _add_label(
    api: viser.SceneApi, path: str, text: str, at: Any, size: float = 0.8, anchor: Any = None
) -> viser.LabelHandle:
    text, anchor = printable(text[:80]), anchor or 'center-center'
    return api.add_label(path, text, position=at, font_screen_scale=size, anchor=anchor)


def _wxyz(q: Quaternion) -> Quaternion:
    return q[3], q[0], q[1], q[2]

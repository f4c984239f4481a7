"""Controls that try other axes and mounts on the view's own engine, and the YAML for them."""

from contextlib import suppress
from itertools import product
from typing import Any

import viser

from rotation_node.rotations import ConventionError, convert
from rotation_node.rotations.axes import body_axes, world_axes
from rotation_node.settings.errors import SettingsError
from rotation_node.settings.load import with_changes
from rotation_node.settings.model import Input, Target
from rotation_node.settings.warnings import find_warnings
from rotation_node.tool.view import text
from rotation_node.tool.view.feeds import Feed

MAX_MOUNTS = 32
_ANGLES = (('roll', 180.0), ('pitch', 90.0), ('yaw', 180.0))

_Key = tuple[str, ...]


class Preview:
    def __init__(self, gui: viser.GuiApi, feed: Feed, streams: list[str]) -> None:
        self._feed = feed
        self._settings = settings = feed.engine.settings
        self._axes: dict[_Key, Any] = {}
        self._mounts: dict[str, list[Any]] = {}
        self._changes: dict[_Key, object] = {}
        for index, name in enumerate(streams):
            with gui.add_folder(f'Axes of {_tail(name)}', expand_by_default=index == 0):
                for section in ('input', 'target'):
                    keys = getattr(settings.streams[name], section)
                    for key in ('world', 'body'):
                        dropdown = gui.add_dropdown(f'{section}.{key}', _choices(keys, key))
                        dropdown.disabled = key == 'world' and getattr(
                            keys, 'reference_is_start', False
                        )
                        self._axes['streams', name, section, key] = dropdown
        for name, frame in settings.frames.items():
            if (
                not (frame.joint or frame.dh or frame.modified_dh)
                and len(self._mounts) < MAX_MOUNTS
            ):
                q_parent_frame = feed.engine.graph.store.declared[name].origin[0]
                angles = convert(q_parent_frame, 'quaternion', 'rpy deg').round(6) + 0.0
                with gui.add_folder(f'Mount of {_tail(name)}', expand_by_default=not self._mounts):
                    self._mounts[name] = [
                        gui.add_slider(f'{label}, deg', -limit, limit, 0.5, angle, marks=())
                        for (label, limit), angle in zip(_ANGLES, angles.tolist(), strict=True)
                    ]
        sliders = [slider for mount in self._mounts.values() for slider in mount]
        self._initial: dict[int, tuple[Any, object]] = {
            id(control): (control, control.value) for control in (*self._axes.values(), *sliders)
        }
        self._yaml = gui.add_html('', order=-1.0)
        gui.add_button('Back to the settings', visible=bool(self._initial)).on_click(self._reset)
        self._apply()

    def update(self) -> bool:
        """Give the engine what the controls say, and return whether that is new."""
        changes: dict[_Key, object] = {
            key: dropdown.value for key, dropdown in self._axes.items() if self._is_set(dropdown)
        }
        for name, sliders in self._mounts.items():
            if any(map(self._is_set, sliders)):
                changes['frames', name, 'rotation'] = [float(each.value) for each in sliders]
                changes['frames', name, 'convention'] = 'rpy deg'
        if changes == self._changes:
            return False
        self._changes = changes
        self._apply()
        return True

    def _apply(self) -> None:
        engine, changes = self._feed.engine, self._changes
        try:
            dotted = {'.'.join(key): value for key, value in changes.items()}
            settings = with_changes(self._settings, dotted) if changes else self._settings
            engine.configure(settings)
        except SettingsError as error:
            parts = [text.warning(f'Refused, and not shown: {_without_place(error)}')]
        else:
            parts = [
                text.warning('warning: ' + each.partition('warning: ')[2])
                for each in find_warnings(settings, engine.graph.robot)
            ]
            if self._initial:
                hint = text.line('Nothing is saved. The keys to set:')
                parts[:0] = [hint, text.as_yaml(changes)]
        self._yaml.content = text.block(parts)

    def _is_set(self, control: Any) -> bool:
        return bool(control.value != self._initial[id(control)][1])

    def _reset(self, _: object) -> None:
        for control, value in self._initial.values():
            control.value = value


def _choices(keys: Input | Target, key: str) -> list[str]:
    """Return the axes of the settings, then all others of that handedness."""
    read, letters = (world_axes, 'ENWSUD') if key == 'world' else (body_axes, 'FLRBUD')
    choices = [getattr(keys, key)]
    for name in map(''.join, product(letters, repeat=3)):
        with suppress(ConventionError):
            if read(name, may_be_left=True).is_left_handed == (keys.handedness == 'left'):
                choices.append(name)
    return list(dict.fromkeys(choices))


def _tail(name: str) -> str:
    """A folder's title has room for one line."""
    return name if len(name) <= 24 else f'...{name[-22:]}'


def _without_place(error: SettingsError) -> str:
    return str(error).removeprefix('ROS parameter').lstrip(': ')

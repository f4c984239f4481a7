"""The page: readings on the left, controls on the right. One thread runs it and the engine."""

import math
import time
from collections.abc import Iterator
from contextlib import redirect_stdout
from itertools import islice
from typing import Any

import viser

from rotation_node.frames.store import LinkStore
from rotation_node.messages.roles import POSITION
from rotation_node.messages.sample import Sample
from rotation_node.settings.model import Chain, Stream
from rotation_node.tool.view import text
from rotation_node.tool.view.feeds import Feed, Played
from rotation_node.tool.view.preview import Preview
from rotation_node.tool.view.scene import MAX_FRAMES, Scene
from rotation_node.tool.view.state import Side, latest_pose, link_pose, problems, stream_sides

MAX_SHOWN = 8
"""Of streams, and of chains."""
MAX_SLIDERS = 100
_TEXT_PERIOD_S = 0.2
_CONTROLS_AT_REST_S = 0.5
_CONVENTIONS = (
    *('rpy deg', 'rpy', 'ypr deg', 'quaternion xyzw', 'quaternion wxyz', 'dcm'),
    *('axis_angle deg', 'rotation_vector', 'x-y-z deg', 'z-x-z deg', 'z-y-z deg'),
)


class Server(viser.ViserServer):
    def __init__(self, host: str, port: int) -> None:
        with redirect_stdout(None):  # viser prints a banner of its own.
            super().__init__(host, port, 'Preview', verbose=False)
        self.gui.configure_theme(show_logo=False, show_share_button=False)

    def stop(self) -> None:
        with redirect_stdout(None):
            super().stop()

    def request_share_url(self, verbose: bool = True) -> None:
        """viser would open a tunnel to its makers' server for any page that asks."""


class Page:
    def __init__(self, server: Server, feed: Feed) -> None:
        self._server, self._feed = server, feed
        gui, settings = server.gui, feed.engine.settings
        self._streams = list(settings.streams)[:MAX_SHOWN]
        self._scene = Scene(server, self._streams)
        gui.main_panel.dock_right()
        gui.main_panel.set_width(300)
        panel = gui.add_panel()
        panel.dock_left()
        panel.set_width(340)
        with panel.add_tab('Readings'):
            self._title = gui.add_html('')
            self._player = _Player(gui, feed) if isinstance(feed, Played) else None
            owners: list[Stream | Chain] = [*settings.streams.values(), *settings.chains.values()]
            own = [each.convention for owner in owners for each in owner.outputs.values()]
            names = dict.fromkeys(filter(None, [*_CONVENTIONS, *settings.conventions, *own]))
            self._convention = gui.add_dropdown('Convention', list(names))
            self._readings = gui.add_html('')
        self._preview = Preview(gui, feed, self._streams)
        self._joint_folder = gui.add_folder('Joints', visible=False)
        with gui.add_folder('Frames'):
            self._has_names = gui.add_checkbox('Names', True)
            self._axes_size = gui.add_slider('Size of axes', 0.1, 3.0, 0.1, 1.0, marks=())
        self._sliders: dict[str, Any] = {}
        self._by_sliders = LinkStore()
        self._written_s = -math.inf
        self.update()

    def update(self) -> None:
        feed, is_changed = self._feed, self._preview.update()
        if self._player and not self._player.update(is_changed):
            self._title.content = text.block([text.line(f'Reading: at {feed.time_s:.0f} s')])
            return
        store = feed.engine.graph.store
        sides = {name: stream_sides(feed, name) for name in self._streams}
        is_text_due = time.monotonic() - self._written_s >= _TEXT_PERIOD_S
        self._update_joints(store, is_text_due)
        with self._server.atomic():
            for name, pair in sides.items():
                self._scene.draw_stream(name, pair)
            self._scene.draw_frames(
                store.links,
                lambda link: link_pose(link, store, self._by_sliders),
                self._axes_size.value,
                self._has_names.value,
            )
        if is_text_due:
            self._written_s = time.monotonic()
            self._title.content = text.block([text.line(feed.title)])
            self._readings.content = text.block(self._lines(sides))

    def _update_joints(self, store: LinkStore, is_text_due: bool) -> None:
        """A slider moves its joint until that is received, and then follows it."""
        if self._by_sliders.declared != store.declared:
            self._by_sliders = LinkStore()
            self._by_sliders.declare(list(store.declared.values()))
        positions = dict.fromkeys(self._by_sliders.joints.positions, 0.0)
        for name in islice(positions, MAX_SLIDERS):
            drive = store.joints.drives[name]
            unit, limit, step = ('deg', 180.0, 1.0) if drive.turns else ('m', 1.0, 0.005)
            if name not in self._sliders:
                self._joint_folder.visible = True
                with self._joint_folder:
                    add = self._server.gui.add_slider
                    self._sliders[name] = add(
                        f'{name}, {unit}', -limit, limit, step, 0.0, marks=()
                    )
            slider, received = self._sliders[name], drive.positions.values
            slider.disabled = bool(received)
            if received:
                positions[name] = last = received[-1]
                shown = math.degrees(math.remainder(last, math.tau)) if drive.turns else last
                if is_text_due:
                    slider.value = round(shown, 1 if drive.turns else 3)
            else:
                positions[name] = math.radians(slider.value) if drive.turns else slider.value
        self._by_sliders.set_joints(positions, positions.values(), 1)

    def _lines(self, sides: dict[str, tuple[Side | None, Side | None]]) -> Iterator[str]:
        engine, now_s = self._feed.engine, self._feed.steady_s()
        store, convention = engine.graph.store, engine.settings.convention(self._convention.value)
        for name, pair in sides.items():
            yield text.heading(str(engine.streams[name].health))
            yield from text.health_lines(engine.streams[name].health, now_s)
            for verb, side in zip(('arrives', 'leaves'), pair, strict=True):
                if side:
                    title = f'{verb}: {side.frames} ({side.world}, {side.body})'
                    yield text.numbers(title, side.sample, convention)
                else:
                    yield text.line(f'nothing {verb}')
        for name, chain in islice(engine.chains.items(), MAX_SHOWN):
            ends = engine.settings.chains[name].listed
            title, path = f'{ends[0]} in {ends[-1]}', chain.tracker.path
            yield text.heading(str(chain.health))
            if chain.health.received or now_s > 1.0:
                yield from text.health_lines(chain.health, now_s)
            if path and not all(drive.positions.values for drive in path.drives.values()):
                title, path = f'{title}, by the sliders', self._by_sliders.path(ends[0], ends[-1])
            if path and (pose := latest_pose(path)):
                sample = Sample()
                sample.orientation = pose[0]
                sample.vectors = {POSITION: pose[1]} if path.position_known else {}
                yield text.numbers(title, sample, convention)
        for health in engine.graph.healths:
            if now_s and (found := problems(health, now_s)):
                yield text.heading(str(health))
                yield from map(text.warning, found)
        if store.frames:
            yield text.heading(f'{len(store.frames):,} frames')
            yield text.line(', '.join(sorted(store.frames)[:MAX_FRAMES]))
        for what, count, most in (
            ('streams', len(engine.streams), MAX_SHOWN),
            ('chains', len(engine.chains), MAX_SHOWN),
            ('frames', len(store.frames), MAX_FRAMES),
        ):
            if count > most:
                yield text.warning(f'Only {most} of the {count:,} {what} are shown.')


class _Player:
    def __init__(self, gui: viser.GuiApi, feed: Played) -> None:
        self._feed = feed
        self._play: Any = gui.add_checkbox('Play', feed.is_playing)
        self._has_end = feed.length_s < math.inf
        end_s = max(math.ceil(feed.length_s * 100) / 100, 0.01) if self._has_end else 1.0
        self._time: Any = gui.add_slider(
            'Time, s', 0.0, end_s, 0.01, 0.0, marks=(), visible=self._has_end
        )
        self._time.on_update(self._take_time)
        self._wanted_s: list[float] = []
        self._changed_s = math.inf

    async def _take_time(self, event: Any) -> None:
        if event.client_id is not None:
            self._wanted_s.append(event.target.value)

    def update(self, is_changed: bool) -> bool:
        """Pass the controls on, and return whether the feed is at the time that they ask for."""
        feed, now_s = self._feed, time.monotonic()
        is_at_end = feed.time_s >= feed.length_s
        if is_changed and self._has_end and not feed.is_playing:
            self._changed_s = now_s
        if self._wanted_s:
            wanted_s, self._wanted_s = self._wanted_s, []
            feed.seek(wanted_s[-1])
        elif is_at_end and self._play.value:
            if feed.is_playing:
                self._play.value = False
            else:
                feed.seek(0.0)
        elif now_s - self._changed_s > _CONTROLS_AT_REST_S:
            # No further message would bring the health, or a tare, in line with the change.
            self._changed_s = math.inf
            feed.seek(feed.time_s if feed.sought_s is None else feed.sought_s, anew=True)
        feed.is_playing = self._play.value
        if self._has_end and feed.sought_s is None and not self._wanted_s:
            self._time.value = round(feed.time_s, 2)
        return feed.sought_s is None

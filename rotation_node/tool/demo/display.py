"""Shows a node's inputs and outputs side by side."""

from collections import deque
from collections.abc import Iterable

from rotation_node.frames.vectors import ZERO, add, scale
from rotation_node.messages.cdr import MessageError
from rotation_node.rotations import parse_convention
from rotation_node.rotations.scalar import writer
from rotation_node.settings.model import Input, Output, Settings, output_convention, output_type
from rotation_node.streams.decoders import Decoder
from rotation_node.streams.outputs import output_topic
from rotation_node.streams.sample import Sample
from rotation_node.streams.stream import input_topic
from rotation_node.streams.transport import Topic, Transport

_WIDTH = 112
_CELL = 7


class Column:
    """One topic. An output shows what is particular to its type; an input, its attitude."""

    def __init__(self, settings: Settings, topic: Topic, read_as: Input, is_input: bool) -> None:
        self.topic = topic
        self.count = 0
        self.recent: deque[Sample] = deque(maxlen=64)
        self._is_input = is_input
        self._decode = Decoder(read_as, settings, lambda: 0, lambda cause, detail: None).decode
        convention = settings.convention(read_as.convention or 'quaternion')
        self._shown = read_as.convention or 'quaternion'
        if is_input or read_as.type in ('Imu', 'Odometry') or 'Pose' in read_as.type:
            convention, self._shown = parse_convention('rpy deg'), 'as rpy deg'
        self._write = writer(convention)
        self._decimals = 1 if convention.degrees else 3
        self._vector = ''
        if read_as.type == 'MagneticField':
            self._vector, self._shown = 'field', 'microtesla'
        elif read_as.type == 'Imu' and not is_input:
            self._vector, self._shown = 'acceleration', 'acceleration'
        elif read_as.type in ('Pose', 'PoseStamped') and not is_input:
            self._vector, self._shown = 'position', 'position'
        size = 3 if self._vector else convention.size
        self.titles = (f'{"in" if is_input else "out"} {topic.name}', self._shown)
        self.width = max(size * _CELL, *map(len, self.titles))
        self._sum, self._summed = ZERO, 0

    def take(self, data: bytes) -> None:
        self.count += 1
        try:
            sample = self._decode(data)
        except MessageError:
            return
        self.recent.append(sample)
        if sample.acceleration:
            self._sum, self._summed = add(self._sum, sample.acceleration), self._summed + 1

    def cell(self, stamp_ns: int) -> tuple[str, bool]:
        """Return the values at this stamp, or else the latest, and whether they are at lock."""
        if not self.recent:
            return '', False
        sample = next((s for s in self.recent if s.stamp_ns == stamp_ns), self.recent[-1])
        if self._vector:
            vector = getattr(sample, self._vector)
            factor = 1e6 if self._vector == 'field' else 1.0
            return _numbers(scale(vector, factor), 2) if vector else 'absent', False
        if not sample.orientation:
            return 'absent', False
        values, locked = self._write(sample.orientation)
        return _numbers(values, self._decimals), locked and not self._is_input

    def summary(self) -> str:
        words = f'{self.titles[0]}: {self.count:,} messages'
        if self._summed:
            mean = _numbers(scale(self._sum, 1.0 / self._summed), 2)
            words += f', mean acceleration {" ".join(mean.split())}'
        return words


class Display:
    def __init__(self, settings: Settings, transport: Transport) -> None:
        self.inputs: list[Column] = []
        self.outputs: list[Column] = []
        ordered: list[Column] = []

        def add_outputs(outputs: dict[str, Output], source: Input | None) -> None:
            for output in outputs.values():
                read_as = Input(
                    topic=output.topic,
                    type=output_type(output, source).name,
                    convention=output_convention(output, source),
                )
                topic = output_topic(output, source, transport)._replace(depth=1000)
                self.outputs.append(Column(settings, topic, read_as, is_input=False))
                ordered.append(self.outputs[-1])

        for name, stream in settings.streams.items():
            topic = input_topic(settings, name, transport)
            self.inputs.append(Column(settings, topic, stream.input, is_input=True))
            ordered.append(self.inputs[-1])
            add_outputs(stream.outputs, stream.input)
        for chain in settings.chains.values():
            add_outputs(chain.outputs, None)
        self._shown: list[Column] = []
        for column in ordered:
            if sum(each.width + 3 for each in (*self._shown, column)) <= _WIDTH:
                self._shown.append(column)

    def heading(self) -> str:
        lines = (self._line('', [c.titles[0] for c in self._shown]),
                 self._line('s', [c.titles[1] for c in self._shown]))  # fmt: skip
        return '\n'.join(lines)

    def row(self, time_s: float) -> str:
        """Show the newest stamp that every output has reached."""
        reached = [c.recent[-1].stamp_ns for c in self._shown if c.recent]
        cells = [column.cell(min(reached, default=0)) for column in self._shown]
        lock = '  gimbal lock' if any(locked for _, locked in cells) else ''
        return self._line(f'{time_s:.1f}', [text for text, _ in cells]) + lock

    def _line(self, first: str, cells: list[str]) -> str:
        padded = (cell.rjust(c.width) for cell, c in zip(cells, self._shown, strict=True))
        return ' | '.join([first.rjust(5), *padded])


def _numbers(values: Iterable[float], decimals: int) -> str:
    return ''.join(f' {round(value, decimals) + 0.0:{_CELL - 1}.{decimals}f}' for value in values)

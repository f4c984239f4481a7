"""Draws the node beside the other contenders."""

from pathlib import Path
from statistics import median

from matplotlib.figure import Figure

from benchmarks.live import NODE, PEER, RELAY, USUAL
from benchmarks.rows import Row

_PANELS = ('Imu, fixed mount, at 500 Hz', 'Imu, fixed mount, in bursts of 8', 'Round trip, median')
_COLOURS = {USUAL: '#8c8c8c', PEER: '#8c8c8c', NODE: '#0b6fb8', RELAY: '#c4c4c4'}


def draw(rows: list[Row], path: Path) -> None:
    figure = Figure(figsize=(10, 2.6), dpi=110, layout='constrained')
    for axes, work in zip(figure.subplots(1, len(_PANELS), sharey=True), _PANELS, strict=True):
        shown = [row for row in rows if row.work == work]
        figures = {name: values for row in shown for name, values in row.figures.items()}
        widest = max(map(max, figures.values()))
        for name in filter(figures.__contains__, _COLOURS):
            middle, low, high = (pick(figures[name]) for pick in (median, min, max))
            axes.barh(
                name, middle, 0.65, color=_COLOURS[name], xerr=[[middle - low], [high - middle]]
            )
            axes.text(high + 0.02 * widest, name, f'{middle:,.0f}', va='center')
        axes.set(title=work, xlabel=shown[0].unit.replace('us', 'µs'))
        axes.set(xlim=(0, 1.2 * widest), ylim=(len(figures) - 0.5, -0.5))
        axes.spines[['top', 'right']].set_visible(False)
        axes.tick_params(left=False)
    figure.supxlabel('Less is better. Bars are medians; lines are ranges.', fontsize=9)
    figure.savefig(path)

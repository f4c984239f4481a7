"""One comparison, its target, and the table that shows them."""

from collections.abc import Mapping, Sequence
from statistics import median
from typing import NamedTuple

Figures = Mapping[str, Sequence[float]]
"""For each contender, one figure a round."""


class Row(NamedTuple):
    work: str
    unit: str
    figures: Figures
    """Of two contenders. The ratio is the first over the second, round by round."""
    at_most: float | None = None

    @property
    def ratios(self) -> list[float]:
        firsts, seconds = self.figures.values()
        return [a / b for a, b in zip(firsts, seconds, strict=True)]

    @property
    def is_met(self) -> bool:
        return self.at_most is None or median(self.ratios) <= self.at_most


def compare(
    work: str, unit: str, figures: Figures, first: str, second: str, at_most: float | None = None
) -> Row:
    return Row(work, unit, {name: figures[name] for name in (first, second)}, at_most)


HEADING = '| Work | Measured | Against | Ratio | Target |\n|---|---|---|---|---|'


def as_markdown(row: Row) -> str:
    cells = [f'{row.work}, {row.unit}']
    cells += [f'{name}: {_spread(values, _figure)}' for name, values in row.figures.items()]
    cells.append(_spread(row.ratios, '{:#.3g}'.format))
    verdict = 'met' if row.is_met else '**missed**'
    cells.append('' if row.at_most is None else f'{row.at_most:.3g}: {verdict}')
    return f'| {" | ".join(cells)} |'


def _figure(value: float) -> str:
    return f'{value:,.0f}' if value >= 100 else f'{value:.1f}'


def _spread(values: Sequence[float], show) -> str:
    middle = show(median(values))
    return f'{middle} ({show(min(values))}-{show(max(values))})' if len(values) > 1 else middle

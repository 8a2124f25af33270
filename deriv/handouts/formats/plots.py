"""Where the marks of a plot go, on logarithmic axes, in a frame of WIDTH by HEIGHT."""

from __future__ import annotations

from math import floor, log10
from typing import NamedTuple

from deriv.handouts.document import Plot

WIDTH, HEIGHT = 260, 110
Point = tuple[float, float]


class Marks(NamedTuple):
    line: list[Point]
    dots: list[Point]
    x_ticks: list[tuple[float, str]]
    y_ticks: list[tuple[float, str]]


def marks(plot: Plot) -> Marks:
    values = (*plot.predicted, *plot.simulated)
    low, high = min(values) / 1.25, max(values) * 1.25
    first, last = min(plot.counts) / 1.15, max(plot.counts) * 1.15

    def x(count: float) -> float:
        return round(WIDTH * log10(count / first) / log10(last / first), 1)

    def y(value: float) -> float:
        return round(HEIGHT * log10(value / low) / log10(high / low), 1)

    decades = range(floor(log10(low)), floor(log10(high)) + 1)
    choices = ([d * 10.0**p for p in decades for d in digits] for digits in ((1,), (1, 2, 5), range(1, 10)))
    options = [[tick for tick in ticks if low <= tick <= high] for ticks in choices]
    ticks = next((found for found in options if len(found) >= 2), options[-1])
    return Marks(
        [(x(n), y(value)) for n, value in zip(plot.counts, plot.predicted, strict=True)],
        [(x(n), y(value)) for n, value in zip(plot.counts, plot.simulated, strict=True)],
        [(x(n), str(n)) for n in plot.counts],
        [(y(tick), f"{tick:.1g}" if tick < 1 else f"{tick:.0f}") for tick in ticks],
    )

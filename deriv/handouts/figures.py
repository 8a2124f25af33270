"""The figures of the library's notes. The plots are drawn from the functions that the entries emit."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from math import floor, log10
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from deriv.handouts.document import Drawing, Label, Point, Stroke

if TYPE_CHECKING:
    from deriv.numeric.module import Module

WIDTH, HEIGHT = 280.0, 130.0  # points, of the frame of a plot


class _Axes(NamedTuple):
    """From the values between two corners to points in the frame."""

    low: Point
    high: Point
    size: Point = (WIDTH, HEIGHT)

    def at(self, x: float, y: float) -> Point:
        across, up = (
            s * (v - a) / (b - a) for v, a, b, s in zip((x, y), self.low, self.high, self.size, strict=True)
        )
        return round(float(across), 1), round(float(up), 1)

    def stroke(self, xs: Iterable[float], ys: Iterable[float], style: str = "solid") -> Stroke:
        return Stroke(tuple(self.at(x, y) for x, y in zip(xs, ys, strict=True)), style)

    def framed(
        self,
        named: Mapping[str, Sequence[Stroke]],
        titles: tuple[str, str],
        ticks: tuple[Mapping[float, str], Mapping[float, str]],
    ) -> Drawing:
        """The strokes in a frame, with a key to their names on its right."""
        right, top = self.size
        strokes = [Stroke(((0, 0), (right, 0), (right, top), (0, top), (0, 0)))]
        labels = [Label((right / 2, -22), titles[0]), Label((-32, top / 2), titles[1], is_turned=True)]
        for value, text in ticks[0].items():
            x = self.at(value, self.low[1])[0]
            strokes.append(Stroke(((x, 0), (x, 3))))
            labels.append(Label((x, -8), text))
        for value, text in ticks[1].items():
            y = self.at(self.low[0], value)[1]
            strokes.append(Stroke(((0, y), (3, y))))
            labels.append(Label((-4, y), text, "r"))
        for place, (name, drawn) in enumerate(named.items()):
            y, style = top - 6 - 13 * place, drawn[0].style
            strokes += [
                *drawn,
                Stroke(((right + 16, y),) if style == "dots" else ((right + 8, y), (right + 24, y)), style),
            ]
            labels.append(Label((right + 28, y), name, "l"))
        return Drawing((-40, -30), (right + 100, top + 4), tuple(strokes), tuple(labels))


def _plain_ticks(values: Iterable[int]) -> dict[float, str]:
    return {value: str(value).replace("-", "–") for value in values}


def projection(_modules: Mapping[str, Module]) -> Drawing:
    origin, foot, truth, other = (40.0, 22.0), (170.0, 38.0), (170.0, 118.0), (218.0, 18.0)
    strokes = (
        Stroke(((0, 4), (240, 4), (290, 60), (50, 60), (0, 4))),
        Stroke((origin, truth), "thick"),
        Stroke((origin, foot), "thick"),
        Stroke((foot, truth), "thick"),
        Stroke((truth, other), "dotted"),
        Stroke((foot, other), "dotted"),
        Stroke(((162, 37), (162, 45), (170, 46))),
        Stroke((origin, foot, truth, other), "dots"),
    )
    labels = (
        Label((33, 20), "0"),
        Label((177, 122), "x", "l", "x"),
        Label((168, 27), "x̂", "c", r"\hat{x}"),
        Label((165, 80), "e", "r", "e"),
        Label((224, 21), "g(y)", "l", "g(y)"),
        Label((196, 35), "d", "c", "d"),
        Label((275, 26), "functions of the data", "l"),
    )
    return Drawing((-4, 0), (370, 130), strokes, labels)


def ellipses(modules: Mapping[str, Module]) -> Drawing:
    """One reading of the first of two correlated unknowns."""
    mean, prior, reading, noise = np.zeros(2), np.array([[4.0, 2.0], [2.0, 2.0]]), 2.0, 0.36
    estimate, posterior = _function(modules, "estimate")(mean, prior, [[1.0, 0.0]], [[noise]], [reading])
    axes, angles = _Axes((-5, -3.25), (5, 3.25), (200, HEIGHT)), np.linspace(0, 2 * np.pi, 61)

    def ellipse(centre: Any, covariance: Any, style: str) -> list[Stroke]:
        xs, ys = centre[:, None] + 2 * np.linalg.cholesky(covariance) @ np.array(
            [np.cos(angles), np.sin(angles)]
        )
        return [axes.stroke(xs, ys, style), axes.stroke(centre[:1], centre[1:], "dots")]

    edges = (reading + side * 2 * noise**0.5 for side in (-1, 1))
    named = {
        "before": ellipse(mean, prior, "solid"),
        "the reading": [axes.stroke((x, x), (-3.25, 3.25), "dotted") for x in edges],
        "after": ellipse(estimate, posterior, "thick"),
    }
    ticks = _plain_ticks(range(-4, 5, 2)), _plain_ticks((-2, 0, 2))
    return axes.framed(named, ("first unknown", "second unknown"), ticks)


def tracking(modules: Mapping[str, Module]) -> Drawing:
    """A position and a speed, of which only the position is read."""
    steps, random = 40, np.random.default_rng(4)
    move, shake = np.array([[1.0, 1.0], [0.0, 0.9]]), np.diag([0.01, 0.1])
    reads, noise = np.array([[1.0, 0.0]]), np.array([[2.0]])
    states, times = [np.array([1.0, 0.3])], range(1, steps + 1)
    for _ in times:
        states.append(move @ states[-1] + random.normal(0, np.diag(shake) ** 0.5))
    truth = np.array(states)[1:, 0]
    readings = truth + random.normal(0, noise[0, 0] ** 0.5, steps)
    start = np.zeros(2), np.diag([9.0, 1.0])
    means, spreads = _function(modules, "kalman_filter")(*start, move, shake, reads, noise, readings[:, None])
    estimates, margins = means[:, 0], 2 * spreads[:, 0, 0] ** 0.5
    low, high = min(*readings, *(estimates - margins)) - 1, max(*readings, *(estimates + margins)) + 1
    axes = _Axes((0, low), (steps + 1, high))
    named = {
        "true position": [axes.stroke(times, truth)],
        "readings": [axes.stroke(times, readings, "dots")],
        "estimate": [axes.stroke(times, estimates, "thick")],
        "error band": [axes.stroke(times, estimates + side * margins, "dotted") for side in (-1, 1)],
    }
    levels = (level for level in range(-100, 100, 5) if low < level < high)
    return axes.framed(
        named, ("time", "position"), (_plain_ticks(range(10, steps + 1, 10)), _plain_ticks(levels))
    )


def errors(modules: Mapping[str, Module]) -> Drawing | None:
    """The latest function's mean squared error against the number of measurements, on logarithmic axes."""
    name, module = list(modules.items())[-1]
    curve = module.error_curve(name)
    if not curve or len(curve.counts) < 2 or min(values := (*curve.predicted, *curve.simulated)) <= 0:
        return None
    counts, low, high = np.log10(curve.counts), min(values) / 1.25, max(values) * 1.25
    axes = _Axes((counts[0] - 0.06, log10(low)), (counts[-1] + 0.06, log10(high)), (WIDTH, 110))
    decades = range(floor(log10(low)), floor(log10(high)) + 1)
    choices = ([d * 10.0**p for p in decades for d in digits] for digits in ((1,), (1, 2, 5), range(1, 10)))
    options = [[tick for tick in ticks if low <= tick <= high] for ticks in choices]
    levels = next((found for found in options if len(found) >= 2), options[-1])
    named = {
        "predicted": [axes.stroke(counts, np.log10(curve.predicted))],
        "simulated": [axes.stroke(counts, np.log10(curve.simulated), "dots")],
    }
    ticks = (
        {log10(n): str(n) for n in curve.counts},
        {log10(v): f"{v:.1g}" if v < 1 else f"{v:.0f}" for v in levels},
    )
    return axes.framed(named, ("number of measurements", "mean squared error"), ticks)


def _function(modules: Mapping[str, Module], name: str) -> Callable[..., Any]:
    return modules[name].functions()[name]


FIGURES: dict[str, Callable[[Mapping[str, Module]], Drawing | None]] = {
    each.__name__: each for each in (projection, ellipses, tracking, errors)
}

"""From means and covariances to a joint distribution that has them."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import product
from math import prod

from deriv.exact import matrices
from deriv.exact.evaluate import Law
from deriv.exact.gaussian import Value
from deriv.exact.matrices import Exact, Mat, Number, Rational
from deriv.exact.properties import Draws
from deriv.terms.tree import Term

# The mean of x is kept under (x,), and the covariance of the entries of x with those of y under (x, y).
Moment = tuple[Term, ...]
Moments = dict[Moment, Mat]
MOST_OUTCOMES = 150


def joint_covariance(variables: Sequence[Term], moments: Moments) -> Mat:
    rows = []
    for x in variables:
        band = [
            (moments[x, y] if (x, y) in moments else moments[y, x].transpose()).tolist() for y in variables
        ]
        rows += [[entry for part in parts for entry in part] for parts in zip(*band, strict=True)]
    return Exact(rows)


def gaussian_law(variables: Sequence[Term], moments: Moments, draws: Draws) -> Law:
    """The covariance need not be semidefinite yet: up to second order this is just bookkeeping."""
    if not variables:
        return Law()
    values: dict[Term, Value] = {}
    count = 0
    for x in variables:
        mean = moments[x,]
        values[x] = {(): mean}
        entries = len(mean.entries())
        for place in range(entries):
            values[x][count + place,] = Exact(
                mean.nrows(), mean.ncols(), [int(k == place) for k in range(entries)]
            )
        count += entries
    covariance = joint_covariance(variables, moments)
    return Law([(1, values)], covariance, covariance * draws.dense(count, 1))


def finite_law(
    variables: Sequence[Term], moments: Moments, base: Law, draws: Draws, apart: Sequence[Term]
) -> Law | None:
    """Add skewed variables with few outcomes to `base`. Those `apart` come first, and are independent."""
    owners = [x for x in variables for _ in moments[x,].entries()]
    groups: dict[Term | None, list[tuple[Number, Mat]]] = {}
    for place, variance, direction in matrices.pivots(joint_covariance(variables, moments)) or ():
        groups.setdefault(owners[place] if owners[place] in apart else None, []).append((variance, direction))
    if len(groups.get(None, ())) > 1 and draws.rng.random() < 0.5:
        groups[None] = _turned(groups[None], draws)
    stars = [_star(group, draws) for group in groups.values()]
    if prod(map(len, stars)) > MOST_OUTCOMES:
        return None
    outcomes = []
    for choice in product(*stars):
        offsets = iter(sum((offset for _, offset in choice), Exact(len(owners), 1)).entries())
        values = dict(base.outcomes[0][1])
        for x in variables:
            mean = moments[x,]
            values[x] = Exact(mean.nrows(), mean.ncols(), [entry + next(offsets) for entry in mean.entries()])
        outcomes.append((prod((chance for chance, _ in choice), start=Rational(1)), values))
    return Law(outcomes, base.covariance, base.point)


def _turned(axes: list[tuple[Number, Mat]], draws: Draws) -> list[tuple[Number, Mat]]:
    """Other axes with the same covariance. Along them, one variable tells something of another's mean."""
    order = axes[0][1].nrows()
    covariance = sum(
        (direction * direction.transpose() * variance for variance, direction in axes), Exact(order, order)
    )
    shear = matrices.tabulate(order, order, lambda i, j: draws.entry() if i < j else int(i == j))
    found = matrices.pivots(shear * covariance * shear.transpose()) or []
    return [(variance, shear.inv() * direction) for _, variance, direction in found]


def _star(axes: list[tuple[Number, Mat]], draws: Draws) -> list[tuple[Number, Mat]]:
    """Move along one axis at a time, by +a or -b: uncorrelated, but far from independent."""
    points = []
    for variance, direction in axes:
        forward = draws.rng.randint(1, 3)
        backward = (variance * len(axes) / forward).ceil() + draws.rng.randint(0, 1)
        for step in (forward, -backward):
            points.append((variance / (abs(step) * (forward + backward)), direction * step))
    rest = 1 - sum(chance for chance, _ in points)
    return [*points, (rest, axes[0][1] * 0)] if rest else points


def independent(law: Law, variables: Sequence[Term]) -> bool:
    """Whether the finite variables among these are mutually independent."""
    finite = [x for x in variables if not isinstance(law.outcomes[0][1].get(x, {}), dict)]
    joint: dict[tuple[str, ...], Number] = {}
    margins: list[dict[str, Number]] = [{} for _ in finite]
    for chance, values in law.outcomes:
        key = tuple(str(values[x]) for x in finite)
        joint[key] = joint.get(key, 0) + chance
        for margin, value in zip(margins, key, strict=True):
            margin[value] = margin.get(value, 0) + chance
    return all(
        chance == prod(m[v] for m, v in zip(margins, key, strict=True)) for key, chance in joint.items()
    )

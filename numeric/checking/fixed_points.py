"""Lyapunov and Riccati equations in FLINT's arithmetic, by other methods than SciPy's."""

from __future__ import annotations

from typing import Any

import numpy as np
from flint import arb, arb_mat

_ROUNDS = 30  # each doubles the number of steps, or of digits


def _eye(order: int) -> Any:
    return arb_mat(np.eye(order).tolist())


def fixed_point(discrete: bool, a: Any, q: Any, h: Any = None, r: Any = None) -> Any:
    """As `numeric.problem.FIXED_POINTS` says; None if the iteration does not settle."""
    if h is None:
        return _lyapunov(discrete, a, q)
    eye, g = _eye(a.nrows()), (h.transpose() * r.inv() * h).mid()
    if not discrete:  # Cayley's transform gives a discrete equation with the same solution
        shift = arb(1.7 * (_size(a) + (_size(g) * _size(q)) ** 0.5))
        moved = (a - shift * eye).mid().inv()
        inner = (a - shift * eye + q * moved.transpose() * g).mid().inv()
        a, g, q = (
            eye + 2 * shift * inner,
            2 * shift * moved.transpose() * g * inner,
            2 * shift * inner * q * moved.transpose(),
        )
    for _ in range(_ROUNDS):
        damping = (eye + q * g).mid().inv()
        a, g, q = (
            (a * damping * a).mid(),
            (g + a.transpose() * g * damping * a).mid(),
            (q + a * damping * q * a.transpose()).mid(),
        )
        if _size(a) < 1e-60:
            return q
    return None


def _size(a: Any) -> float:
    return max(abs(float(entry)) for entry in a.entries())


def _lyapunov(discrete: bool, a: Any, q: Any) -> Any:
    """As one linear system in all the entries."""
    order = a.nrows()
    entries, eye = np.array(a.tolist(), object), np.eye(order, dtype=int).astype(object)
    system = (
        np.kron(entries, entries) - np.kron(eye, eye)
        if discrete
        else np.kron(entries, eye) + np.kron(eye, entries)
    )
    solution = arb_mat(system.tolist()).mid().solve(-arb_mat(order * order, 1, q.entries()))
    return arb_mat(order, order, solution.entries())

"""Estimate 8 unknowns from a million measurements, which no worker ever holds at once.

Each chunk is reduced to its canonical information (T, z), and those are merged in a tree. Needs
`pip install "dask[distributed]"`.
"""

import logging
from pathlib import Path

import dask
import numpy as np
from distributed import Client, LocalCluster

import deriv

CHUNKS, ROWS, FAN_IN = 100, 10_000, 8
TRUTH = np.arange(1.0, 9.0)


def measure(seed):
    """One chunk: its design matrix, the variance of each reading, and the readings."""
    rng = np.random.default_rng(seed)
    A, variances = rng.standard_normal((ROWS, len(TRUTH))), rng.uniform(0.5, 4.0, ROWS)
    return A, variances, A @ TRUTH + np.sqrt(variances) * rng.standard_normal(ROWS)


def main():
    emitted = deriv.emit(Path(__file__).with_name("chunks.tex"))
    information = dask.delayed(emitted.information, nout=2)
    merge = dask.delayed(emitted.merge, nout=2)

    pairs = [information(*dask.delayed(measure, nout=3)(seed)) for seed in range(CHUNKS)]
    while len(pairs) > 1:
        groups = (pairs[start : start + FAN_IN] for start in range(0, len(pairs), FAN_IN))
        pairs = [merge([T for T, _ in group], [z for _, z in group]) for group in groups]

    cluster = LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        # Even without a dashboard, each server has a status page. Keep it on this machine.
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0", "dashboard": False},
        worker_dashboard_address=None,
        silence_logs=logging.CRITICAL,  # a heartbeat that meets the shutdown is logged as an error
    )
    with cluster, Client(cluster) as client:
        T, z = client.compute(pairs[0], sync=True)
    x_hat, _ = emitted.estimate(T, z)

    A, variances, y = map(np.concatenate, zip(*map(measure, range(CHUNKS)), strict=True))
    weights = variances**-0.5
    batch = np.linalg.lstsq(weights[:, None] * A, weights * y, rcond=None)[0]
    print("estimate:", x_hat.round(2))
    print("equal to the batch answer:", np.allclose(x_hat, batch, rtol=1e-10, atol=0))


if __name__ == "__main__":
    main()

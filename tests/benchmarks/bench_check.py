"""How long `deriv check` takes as a whole process, beside `python -c "import sympy"`.

Usage: bench_check.py [NOTES...]. Each file of notes is timed too, afresh and under --watch.
"""

import json
import os
import queue
import shutil
import statistics
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path

DERIV = [sys.executable, "-m", "deriv", "check", "--no-cache"]
TWO_STEPS = "% deriv: matrix A, B: n x n\n\\[ (A B + B)^T = (A B)^T + B^T = B^T (A^T + I) \\]\n"
# Ten steps. Each copy has symbols of its own and another weight, so that no decision serves twice.
KALMAN = r"""
\section{Update #}
% deriv: matrix P_{#}: n x n, positive definite
% deriv: matrix R_{#}: m x m, positive definite
% deriv: matrix H_{#}: m x n
% deriv: let S_{#} = H_{#} P_{#} H_{#}^T + # R_{#}
% deriv: let K_{#} = P_{#} H_{#}^T S_{#}^{-1}
\begin{align*}
(I - K H) P (I - K H)^T + # K R K^T &= (P - K H P) (I - H^T K^T) + # K R K^T \\
  &= P - K H P - P H^T K^T + K H P H^T K^T + # K R K^T \\
  &= P - K H P - P H^T K^T + K S K^T \\
  &= P - K H P \\
  &= P - P H^T (H P H^T + # R)^{-1} H P \\
  &= (P^{-1} + H^T (# R)^{-1} H)^{-1}
\end{align*}
\begin{align*}
K &= P H^T (H P H^T + # R)^{-1} \\
  &= (P^{-1} + H^T (# R)^{-1} H)^{-1} H^T (# R)^{-1} \\
  &= (I - K H) P H^T (# R)^{-1} \\
  &= (P H^T - K H P H^T) (# R)^{-1}
\end{align*}
"""


def kalman(steps):
    declarations, begin, formulas = KALMAN.partition(r"\begin")
    indexed = formulas.translate({ord(letter): letter + "_{#}" for letter in "PRHSK"})
    return "".join((declarations + begin + indexed).replace("#", str(k + 2)) for k in range(steps // 10))


def measured(command):
    """The seconds of processor time, the peak memory in MB, and the output of one run."""
    with tempfile.TemporaryFile() as output:
        process = subprocess.Popen(command, stdout=output)
        _, process.returncode, usage = os.wait4(process.pid, 0)
        output.seek(0)
        megabytes = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
        return usage.ru_utime + usage.ru_stime, megabytes, output.read()


def side_by_side(commands, rounds):
    """The best of each command. They take turns, so that a busy machine slows them alike."""
    runs = [[measured(command) for command in commands] for _ in range(rounds)]
    return [min(column) for column in zip(*runs, strict=True)]


def after_an_edit(path, symbol="Z", edits=5):
    """The median seconds from a save that adds a new step to the summary line of --watch."""
    original, lines, delays = path.read_text(), queue.Queue(), []
    command = [*DERIV, "--watch", "--quiet", str(path)]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE) as process:
        threading.Thread(target=lambda: [lines.put(line) for line in process.stderr], daemon=True).start()
        try:
            for edit in range(edits + 1):
                started = time.perf_counter()
                while b"watching" not in lines.get(timeout=600):
                    pass
                delays.append(time.perf_counter() - started)
                time.sleep(0.5)
                step = f"\n$(Z + {edit + 2} Z)^T = {edit + 3} Z^T$\n".replace("Z", symbol)
                before, end, after = original.partition(r"\end{document}")
                path.write_text(before + step + end + after)
        finally:
            process.kill()
    return statistics.median(delays[1:])


def row(work, figure, target, met):
    print(f"{work:<44}{figure:<34}{target:<30}{'met' if met else 'MISSED'}", flush=True)


def generated(folder):
    paths = [folder / name for name in ("two.tex", "hundred.tex", "thousand.tex")]
    for path, text in zip(paths, (TWO_STEPS, kalman(100), kalman(1000)), strict=True):
        path.write_text(text)
    checks = [[*DERIV, "--jobs", "1", "--format", "json", str(path)] for path in paths]
    (sympy, _, _), *runs = side_by_side([[sys.executable, "-c", "import sympy"], *checks], rounds=3)
    for (_, _, output), steps in zip(runs, (2, 100, 1000), strict=True):
        if json.loads(output)["summary"]["proved"] != steps:
            sys.exit(f"not all of the {steps} steps were proved, so the time would mean nothing")
    (two, _, _), (hundred, _, _), (thousand, memory, _) = runs
    print(f"import sympy takes {sympy:.2f} s")
    row("2 steps", f"{two:.2f} s, {two / sympy:.2f} imports", "1 import", two <= sympy)
    row(
        "100 Kalman steps",
        f"{hundred:.2f} s, {hundred / sympy:.2f} imports",
        "4 imports",
        hundred <= 4 * sympy,
    )
    growth = thousand / hundred
    figure = f"{thousand:.1f} s, {growth:.1f} times, {memory:.0f} MB"
    row("1,000 Kalman steps", figure, "12 times, 300 MB", growth <= 12 and memory < 300)
    for kind, symbol in (("a declared", "P_{2}"), ("an undeclared", "Z")):
        paths[1].write_text(kalman(100))
        delay = after_an_edit(paths[1], symbol)
        row(f"--watch, 100 steps and {kind} one", f"{delay:.2f} s", "0.2 s", delay <= 0.2)


def main():
    with tempfile.TemporaryDirectory() as folder:
        generated(Path(folder))
        for path in map(Path, sys.argv[1:]):
            ((seconds, _, _),) = side_by_side([[*DERIV, "--jobs", "1", str(path)]], rounds=3)
            row(path.name[:42], f"{seconds:.2f} s", "3 s", seconds <= 3)
            if path.suffix != ".ipynb":
                delay = after_an_edit(Path(shutil.copy(path, folder)))
                row("  one edit, under --watch", f"{delay:.2f} s", "0.2 s", delay <= 0.2)


if __name__ == "__main__":
    main()

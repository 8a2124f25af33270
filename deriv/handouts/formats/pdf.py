"""Running pdflatex with shell escape off, in a folder of its own."""

from __future__ import annotations

import os
import shutil
import subprocess
import tempfile
from pathlib import Path
from typing import NamedTuple

from deriv.errors import InputError

SECONDS_PER_RUN = 180
MISSING = (
    "a PDF needs pdflatex, which is not on the PATH; install TeX Live (on Debian and Ubuntu: "
    "texlive-latex-recommended), or use --format tex, md or html"
)


class Typeset(NamedTuple):
    pdf: bytes
    log: str


def require_pdflatex() -> str:
    program = shutil.which("pdflatex")
    if program is None:
        raise InputError(MISSING)
    return program


def typeset(latex: str, beside: str | None = None) -> Typeset:
    """An author's own document finds its styles and pictures in the folder `beside`."""
    command = [
        require_pdflatex(),
        "-no-shell-escape",
        "-interaction=nonstopmode",
        "-halt-on-error",
        "proof.tex",
    ]
    # TeX may open files in its own folder only, and a fixed date makes the same text give the same bytes.
    environment = {"SOURCE_DATE_EPOCH": "0", **os.environ, "openin_any": "p", "openout_any": "p"}
    if beside is not None:
        environment["TEXINPUTS"] = os.pathsep.join([os.path.abspath(beside), os.environ.get("TEXINPUTS", "")])
    with tempfile.TemporaryDirectory(prefix="deriv-") as folder:
        Path(folder, "proof.tex").write_text(latex, encoding="utf-8")
        for _ in range(2 if r"\tableofcontents" in latex or beside is not None else 1):
            try:
                run = subprocess.run(
                    command,
                    cwd=folder,
                    env=environment,
                    stdin=subprocess.DEVNULL,
                    capture_output=True,
                    timeout=SECONDS_PER_RUN,
                )
            except (OSError, subprocess.TimeoutExpired) as error:
                raise InputError(f"pdflatex did not finish: {error}") from None
            log = run.stdout.decode("utf-8", "replace")
            if run.returncode or not Path(folder, "proof.pdf").exists():
                cause = next(
                    (line[2:] for line in log.splitlines() if line.startswith("! ")), "it wrote no page"
                )
                raise InputError(f"pdflatex failed: {cause} (--format tex gives the LaTeX that it was given)")
        return Typeset(Path(folder, "proof.pdf").read_bytes(), log)

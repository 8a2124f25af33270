"""Fixtures that all tests share."""

import io
import os
import shutil
import sys
from typing import NamedTuple

import pytest
from hypothesis import HealthCheck, settings

from deriv.cli import main

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("seeded")


class Ran(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture(autouse=True, scope="session")
def _environment(tmp_path_factory):
    """No test sees the user's cache or colour settings, and an internal error fails with its traceback."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("DERIV_CACHE_DIR", str(tmp_path_factory.mktemp("cache")))
        patch.setenv("DERIV_DEBUG", "1")
        for name in ("NO_COLOR", "FORCE_COLOR", "GITHUB_WORKSPACE"):
            patch.delenv(name, raising=False)
        yield


@pytest.fixture
def write(tmp_path):
    """Write a file under the test's folder, and return its path."""

    def write(name, content):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture
def cli(tmp_path, monkeypatch, capsysbinary):
    """Run the command line in this process, from the test's folder."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments, stdin=""):
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(stdin.encode())))
        capsysbinary.readouterr()
        try:
            status = main([str(argument) for argument in arguments])
        except SystemExit as stop:
            status = stop.code
        return Ran(status, *(data.decode(errors="replace") for data in capsysbinary.readouterr()))

    return run


@pytest.fixture(scope="session")
def require():
    """The path of a program. Without it the test is skipped, except in CI, where it fails."""

    def require(*names):
        if found := next(filter(None, map(shutil.which, names)), None):
            return found
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{names[0]} is not installed")

    return require

import os

import pytest

from deriv.errors import InputError
from deriv.output import write_atomically


def test_a_link_and_permissions_survive(write, tmp_path):
    target = write("target", "old")
    target.chmod(0o640)
    (tmp_path / "link").symlink_to(target)
    write_atomically(tmp_path / "link", "new")
    assert (target.read_text(), target.stat().st_mode & 0o777) == ("new", 0o640)
    assert sorted(os.listdir(tmp_path)) == ["link", "target"]


def test_an_input_is_known_under_another_name(write, tmp_path):
    source = write("notes.tex", "mine")
    os.link(source, tmp_path / "other")
    with pytest.raises(InputError, match="will not be overwritten"):
        write_atomically(tmp_path / "other", "new", [source])


def test_a_failed_write_leaves_the_old_file_and_no_draft(write, tmp_path, monkeypatch):
    def full(*_):
        raise OSError(28, "No space left on device")

    target = write("target", "old")
    monkeypatch.setattr(os, "replace", full)
    with pytest.raises(InputError, match="No space left"):
        write_atomically(target, "new")
    assert (target.read_text(), os.listdir(tmp_path)) == ("old", ["target"])

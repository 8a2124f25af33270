import os
import pickle
from concurrent.futures import ThreadPoolExecutor

import pytest

from deriv.session import cache, memo
from deriv.session.cache import Cache, default_folder

PAGE = "% deriv: matrix P: n x n, symmetric\n$P^T P = P P$\n$(P + I)^2 = P^2 + I$\n"


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("DERIV_CACHE_DIR", str(tmp_path / ".cache"))
    return tmp_path / ".cache"


@pytest.fixture
def decided(monkeypatch):
    """The claims that reach the judge."""
    claims, decide = [], memo.decide
    monkeypatch.setattr(memo, "decide", lambda claim, effort: claims.append(claim) or decide(claim, effort))
    return claims


def test_only_an_edited_step_is_decided_again(cli, write, folder, decided):
    write("a.tex", PAGE)
    first = cli("check", "-v", "a.tex")
    decided.clear()
    assert (cli("check", "-v", "a.tex"), decided) == (first, [])
    write("a.tex", "A new line.\n" + PAGE + "$P + P = 2 P$")
    again = cli("check", "-v", "a.tex")
    assert len(decided) == 1
    assert again == cli("check", "-v", "--no-cache", "a.tex")


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("macros.tex", r"\def\M{P^T}"),
        ("symbols", "matrix P: n x n"),
        ("ch.tex", r"$\M^T + P = P + \M^T + I$"),
    ],
)
def test_a_change_to_anything_that_a_step_rests_on_is_seen(cli, write, folder, name, text):
    write("main.tex", r"\documentclass{book}\input{macros}\input{ch}")
    write("macros.tex", r"\def\M{P^T P}")
    write("symbols", "matrix P: n x n, symmetric")
    write("ch.tex", r"$\M + I = P P + I$")
    assert cli("check", "ch.tex", "--declare", "symbols").status == 0
    write(name, text)
    assert cli("check", "ch.tex", "--declare", "symbols").status == 1


@pytest.mark.parametrize(
    "damage",
    [lambda data: data[: len(data) // 2], lambda data: data.replace(b"refuted", b"defined"), lambda _: b""],
)
def test_a_damaged_cache_changes_nothing(cli, write, folder, damage):
    write("a.tex", PAGE)
    first = cli("check", "a.tex")
    for entry in folder.iterdir():
        assert damage(entry.read_bytes()) != entry.read_bytes()
        entry.write_bytes(damage(entry.read_bytes()))
    assert cli("check", "a.tex") == first


def test_no_cache_leaves_no_trace_and_an_unusable_folder_does_no_harm(cli, write, folder):
    write("a.tex", PAGE)
    first = cli("check", "--no-cache", "a.tex")
    assert not folder.exists()
    folder.write_text("a file in the folder's place")
    assert cli("check", "a.tex") == first


def test_entries_of_another_engine_are_not_used(folder, monkeypatch):
    Cache(str(folder)).save("name", 1)
    assert Cache(str(folder)).load("name") == 1
    monkeypatch.setattr(cache, "_engine", lambda: b"another version")
    assert Cache(str(folder)).load("name") is None


def test_an_entry_can_run_no_code(folder):
    class Call:
        def __reduce__(self):
            return os.getcwd, ()

    assert pickle.loads(pickle.dumps(Call())) == os.getcwd()
    Cache(str(folder)).save("name", Call())
    assert Cache(str(folder)).load("name") is None


def test_writers_at_once_never_leave_half_an_entry(folder):
    def save_and_load(number):
        Cache(str(folder)).save("name", [number] * 50_000)
        return Cache(str(folder)).load("name")

    with ThreadPoolExecutor(4) as pool:
        assert all(len(set(value)) == 1 for value in pool.map(save_and_load, range(20)))


def test_a_full_cache_drops_its_oldest_entries_and_nothing_else(folder, monkeypatch):
    monkeypatch.setattr(cache, "_MOST_ENTRIES", 4)
    store = Cache(str(folder))
    for number in range(6):
        store.save(str(number), number)
        os.utime(cache._path(str(folder), str(number)), (number, number))
    (folder / "other").touch()
    store.prune()
    assert [store.load(str(number)) for number in range(6)] == [None] * 4 + [4, 5]
    assert (folder / "other").exists()


def test_a_macro_that_changes_only_in_its_spaces_is_seen(cli, write, folder):
    write("a.tex", "\\input{macros}\n% deriv: matrix A, B: n x n\n$\\t(A B) = \\t(B A)$")
    write("macros.tex", r"\def\t{tr}")
    first = cli("check", "-v", "a.tex")
    write("macros.tex", r"\def\t{t r}")
    assert first != cli("check", "-v", "a.tex") == cli("check", "-v", "--no-cache", "a.tex")


def test_a_relative_cache_home_is_ignored(monkeypatch):
    monkeypatch.delenv("DERIV_CACHE_DIR")
    monkeypatch.setenv("XDG_CACHE_HOME", "cache")
    assert os.path.isabs(default_folder())

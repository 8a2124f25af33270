import json
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

import deriv
from deriv import limits
from deriv.reading.document import Source
from deriv.session import memo, watchdog
from deriv.tasks import simplify

PAGE = "% deriv: matrix A, B: n x n\n$A + B = B + A$ $A B = B A$"


def endless(*_, **__):
    while True:
        pass


@pytest.mark.parametrize("limit", ["0.5 s", "800 MB"])
def test_a_step_that_never_ends_is_given_up_and_not_remembered(cli, write, monkeypatch, limit):
    decide, peak = memo.decide, [0]

    def endless(claim, effort):
        while claim.lhs.op == "add":
            peak[0] = 10**9 * (limit == "800 MB")
        return decide(claim, effort)

    def steps():
        return json.loads(cli("check", "--format", "json", "a.tex").out)["files"][0]["steps"]

    write("a.tex", PAGE)
    with monkeypatch.context() as patch:
        patch.setattr(memo, "decide", endless)
        patch.setattr(watchdog, "_peak_bytes", lambda: peak[0])
        patch.setattr(limits, "STEP_SECONDS", 0.5)
        given_up, _ = steps()
    assert (given_up["verdict"], limit in given_up["reason"]) == ("undecided", True)
    assert [step["verdict"] for step in steps()] == ["proved", "refuted"]


def test_a_bug_in_one_step_leaves_the_others_their_verdicts(cli, write, monkeypatch):
    decide = memo.decide

    def faulty(claim, effort):
        if claim.lhs.op == "add":
            raise KeyError("planted")
        return decide(claim, effort)

    write("a.tex", PAGE)
    monkeypatch.delenv("DERIV_DEBUG")
    monkeypatch.setattr(memo, "decide", faulty)
    ran = cli("check", "--format", "json", "a.tex")
    failed, other = json.loads(ran.out)["files"][0]["steps"]
    assert (ran.status, "a.tex:2: internal error" in ran.err) == (2, True)
    assert (failed["verdict"], other["verdict"]) == ("undecided", "refuted")
    assert "internal error" in failed["reason"]


def test_notation_that_is_not_read_is_no_internal_error(cli, write, monkeypatch):
    write("a.tex", "% deriv: matrix A: n x n\n$\\frobnicate A = A^T$")
    monkeypatch.delenv("DERIV_DEBUG")
    (step,) = json.loads(cli("check", "--format", "json", "a.tex").out)["files"][0]["steps"]
    assert (step["verdict"], "internal" in step["reason"]) == ("unread", False)


def test_a_task_that_never_ends_is_given_up(cli, write, monkeypatch):
    write("a.tex", "% deriv: matrix A: n x n\n% deriv: simplify A + A\n$A + A = 2 A$")
    monkeypatch.setattr(simplify, "simplify", endless)
    monkeypatch.setattr(limits, "STEP_SECONDS", 0.3)
    task, step = json.loads(cli("check", "--format", "json", "a.tex").out)["files"][0]["steps"]
    assert (task["verdict"], "0.3 s" in task["reason"], step["verdict"]) == ("undecided", True, "proved")


def test_the_limits_hold_in_python_on_any_thread_and_without_resource(monkeypatch):
    monkeypatch.setattr(simplify, "simplify", endless)
    monkeypatch.setattr(limits, "STEP_SECONDS", 0.2)
    monkeypatch.setitem(sys.modules, "resource", None)
    with ThreadPoolExecutor(1) as pool:
        report = pool.submit(deriv.check, "% deriv: scalar a\n% deriv: simplify a + 7 a").result()
    assert [(step.verdict, "0.2 s" in step.reason) for step in report.steps] == [("undecided", True)]


@pytest.mark.parametrize("command", ["check", "prove", "emit"])
def test_endless_work_outside_any_step_is_refused(cli, write, monkeypatch, command):
    monkeypatch.setattr(Source, "position", endless)
    monkeypatch.setattr(limits, "STEP_SECONDS", 0.1)
    ran = cli(command, write("a.tex", PAGE))
    assert (ran.status, "ran past the limit of 0.1 s" in ran.err) == (2, True)


def test_limited_work_gives_its_result_or_the_reason(monkeypatch):
    monkeypatch.setattr(limits, "STEP_SECONDS", 0.1)
    assert watchdog.limited(lambda: "done", str) == "done"
    assert watchdog.limited(endless, str) == "it ran past the limit of 0.1 s"


def test_a_process_that_is_already_large_may_still_grow_a_little(monkeypatch):
    stretch = watchdog._Stretch(float("inf"), 2e9, 1)
    overruns = []
    for peak in (2.1e9, 2.5e9):
        monkeypatch.setattr(watchdog, "_peak_bytes", lambda peak=peak: peak)
        overruns.append(stretch.overrun())
    assert overruns == [None, "800 MB"]

import json

import pytest

from deriv.session.certificates import _seal

PAGE = r"""% deriv: matrix P: n x n, positive definite
% deriv: matrix R: m x m, positive definite
% deriv: matrix H: m x n
% deriv: vector x, b: n
$P H^T (H P H^T + R)^{-1} = (P^{-1} + H^T R^{-1} H)^{-1} H^T R^{-1}$
% deriv: minimize x^T P x - 2 b^T x over x
"""


@pytest.fixture
def saved(cli, write, tmp_path):
    write("notes.tex", PAGE)
    cli("check", "notes.tex")  # a warm cache must not cost the certificates
    assert cli("check", "notes.tex", "--certificates", "proofs.json").status == 0
    return json.loads((tmp_path / "proofs.json").read_text())


def test_saved_certificates_are_verified_with_what_they_prove(cli, saved):
    ran = cli("verify", "-v", "proofs.json")
    assert ran.status == 0 and ran.out.endswith("2 certificates: 2 verified, 0 rejected\n")
    assert "notes.tex:5:27: verified: P H^T (H P H^T + R)^{-1} = " in ran.out
    assert "  given R: positive definite\n" in ran.out


@pytest.mark.parametrize(
    ("alter", "cause"),
    [
        (
            lambda e: e["certificate"]["proof"]["steps"].insert(0, ["magic", [0], None]),
            "kernel does not accept",
        ),
        (lambda e: e["certificate"]["proof"]["steps"].clear(), "kernel does not accept"),
        (lambda e: e["certificate"]["terms"][1].__setitem__(2, "Q"), "kernel does not accept|altered"),
        (lambda e: e["certificate"].update(version=99), "kernel does not accept"),
        (lambda e: e["certificate"].update(theorems=7), "kernel does not accept"),
        (lambda e: e.update(statement="1 = 2"), "altered"),
        (lambda e: e.update(source_sha256=None), "altered"),
        (lambda e: e.pop("certificate"), "not a certificate"),
    ],
)
def test_an_altered_certificate_is_rejected(cli, write, saved, alter, cause):
    alter(saved["certificates"][0])
    write("proofs.json", json.dumps(saved))
    ran = cli("verify", "proofs.json")
    assert ran.status == 1 and ran.out.endswith("1 verified, 1 rejected\n")
    assert any(words in ran.out for words in cause.split("|"))


def test_the_source_is_compared_with_its_hash(cli, write, saved):
    source = write("notes.tex", PAGE.replace("\n", "\r\n"))
    assert cli("verify", "proofs.json").status == 0
    write("notes.tex", PAGE.replace("+ R", "- R"))
    changed = cli("verify", "proofs.json")
    assert changed.status == 1 and "source has changed" in changed.out
    source.unlink()
    missing = cli("verify", "proofs.json")
    assert missing.status == 0 and "hash was not compared" in missing.out


@pytest.mark.parametrize("content", ["", "[]", '{"version": 2, "certificates": []}', b"\xff\xfe\x00"])
def test_what_is_no_file_of_certificates_is_a_bad_file(cli, write, content):
    write("proofs.json", content)
    ran = cli("verify", "proofs.json")
    assert ran.status == 2 and ran.err.startswith("error: proofs.json: ")


@pytest.mark.parametrize("changed", ["macros.tex", "main.tex", "symbols.txt"])
def test_a_change_in_any_file_that_was_read_is_noticed(cli, write, changed):
    files = {
        "main.tex": r"\input{macros} \input{chapter}",
        "macros.tex": r"\def\twice#1{2 #1}",
        "chapter.tex": r"$a + a = \twice{a}$",
        "symbols.txt": "scalar a",
    }
    for name, text in files.items():
        write(name, text)
    cli("check", "main.tex", "--declare", "symbols.txt", "--certificates", "proofs.json")
    assert cli("verify", "proofs.json").out == "1 certificate: 1 verified, 0 rejected\n"
    write(changed, files[changed] + " b")
    ran = cli("verify", "proofs.json")
    assert (ran.status, f"`{changed}`" in ran.out) == (1, True)


def test_what_a_theorem_presupposes_is_shown(cli, write):
    write("a.tex", "% deriv: matrix A: n x n\n$A A^{-1} = I$")
    cli("check", "a.tex", "--certificates", "proofs.json")
    assert "  provided A is invertible\n" in cli("verify", "-v", "proofs.json").out


def test_a_file_without_lists_of_inputs_is_still_verified(cli, write, saved):
    entries = [{key: value for key, value in e.items() if key != "inputs"} for e in saved["certificates"]]
    write(
        "proofs.json", json.dumps({"version": 1, "certificates": [e | {"seal": _seal(e)} for e in entries]})
    )
    assert cli("verify", "proofs.json").status == 0

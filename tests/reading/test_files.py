import codecs
import os

import pytest

from deriv.errors import InputError
from deriv.reading.document import Declaration, Formula, Note
from deriv.reading.files import read_declarations, read_file
from deriv.reading.inputs import Access

PAGE = "Größe « x »\nvoilà $a = b$\n"


def notes(document):
    return [item.text for item in document.items if isinstance(item, Note)]


@pytest.mark.parametrize(
    "saved",
    [
        PAGE.encode(),
        codecs.BOM_UTF8 + PAGE.encode(),
        PAGE.encode("utf-16"),
        codecs.BOM_UTF16_BE + PAGE.encode("utf-16-be"),
        PAGE.encode("utf-16-le"),
        PAGE.encode("utf-32"),
        PAGE.encode("cp1252"),
        PAGE.replace("\n", "\r\n").encode(),
        PAGE.replace("\n", "\r").encode(),
        PAGE.replace(" ", "\xa0").encode(),
        "공분산\n공분산 행 $a = b$\n".encode("cp949"),
        "ここで\nここでは、 $a = b$\n".encode("cp932"),
    ],
    ids=range(12),
)
@pytest.mark.parametrize("name", ["notes.tex", "Mes notes é.MD"])
def test_files_as_people_save_them(write, formulas, signs, saved, name):
    document = read_file(write(name, saved))
    assert (formulas(document), signs(document)) == (["a=b"], [(2, 10)])


def test_a_code_page_that_was_guessed_is_named(write):
    assert "Windows-1252" in notes(read_file(write("a.tex", PAGE.encode("cp1252"))))[0]
    assert not notes(read_file(write("b.tex", (r"\usepackage[latin1]{inputenc}" + PAGE).encode("latin1"))))


def test_unicode_in_formulas_is_spelled_as_tex(formulas):
    assert formulas("$σ² Aᵀ B⁻¹ − x̂ₖ · y’ × ℝ$") == [
        r"\sigma^{2}A^{T}B^{-1}-\hat{x}_{k}\cdoty'\times\mathbb{R}"
    ]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"%PDF-1.5\n", "a PDF file"),
        (b"PK\x03\x04....", "zip archive"),
        (bytes(range(256)) * 4, "binary file"),
        (codecs.BOM_UTF16_LE + b"a\x00b", "damaged UTF-16"),
    ],
    ids=range(4),
)
def test_what_is_no_text_is_refused_with_its_cause(write, content, cause):
    with pytest.raises(InputError, match=cause):
        read_file(write("a.tex", content))


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="this system has no named pipes")
def test_a_pipe_is_refused_rather_than_waited_on(tmp_path):
    os.mkfifo(tmp_path / "a.tex")
    with pytest.raises(InputError, match="not a regular file"):
        read_file(tmp_path / "a.tex")


def test_inputs_are_read_in_place_under_their_own_names(write, formulas):
    part = write("parts/one.tex", r"\newcommand{\k}{2} $b = \k$ \input parts/two")
    write("parts/two.tex", "$c = 3$")
    document = read_file(write("main.tex", r"$a = 1$ \input{parts/one} $d = \k$ \include{lost}"))
    assert formulas(document) == ["a=1", "b=2", "c=3", "d=2"]
    assert [f.source.path for f in document.items if isinstance(f, Formula)][1] == str(part)
    assert notes(document) == ["the input `lost` is missing or is no document, so it is not read"]


def test_only_documents_can_be_input(write, formulas):
    write("settings.ini", "$secret = 1$")
    assert formulas(read_file(write("main.tex", r"\input{settings.ini}"))) == []


def test_a_chapter_takes_the_macros_that_its_main_file_has_at_that_point(write, formulas):
    write("own.sty", r"\newcommand{\gain}{K}")
    write("main.tex", r"\documentclass{book}\usepackage{amsmath,own}\input{ch/a}\renewcommand{\gain}{G}")
    assert formulas(read_file(write("ch/a.tex", r"$\gain$"))) == ["K"]
    assert formulas(read_file(write("ch/unrelated.tex", r"$\gain$"))) == [r"\gain"]


@pytest.mark.parametrize("line", ["% !TEX root = ../b/thesis.tex", r"\documentclass[../b/thesis]{subfiles}"])
def test_a_chapter_may_name_its_main_file(write, formulas, line):
    write("b/thesis.tex", r"\documentclass{book}\def\gain{K}")
    assert formulas(read_file(write("a/chapter.tex", f"{line}\n$\\gain$"))) == ["K"]


def test_books_in_markdown_share_macros(write, formulas):
    write("_bookdown.yml", "")
    write("index.Rmd", r"\newcommand{\gain}{K}")
    write("_macros.qmd", r"\newcommand{\cost}{J}")
    assert formulas(read_file(write("two.Rmd", "{{< include _macros.qmd >}}\n$\\gain \\cost$"))) == ["KJ"]


def test_a_file_of_declarations_needs_no_comment_marks(write):
    text = "scalar a\n\n# a remark\n% deriv: scalar b\n<!-- deriv: scalar c -->\n% a remark\n"
    found = [item for item in read_declarations(write("d.txt", text)).items if isinstance(item, Declaration)]
    assert ["".join(token.text for token in d.tokens) for d in found] == ["scalara", "scalarb", "scalarc"]


def test_a_file_that_becomes_the_main_file_is_noticed_in_the_same_process(tmp_path, formulas):
    (tmp_path / ".git").mkdir()
    (tmp_path / "chapter.tex").write_text(r"$\gain = 1$")
    (tmp_path / "book.tex").write_text(r"\documentclass{book}\def\gain{K}")
    assert formulas(read_file(tmp_path / "chapter.tex")) == [r"\gain=1"]
    (tmp_path / "book.tex").write_text(r"\documentclass{book}\def\gain{K}\input{chapter}")
    assert formulas(read_file(tmp_path / "chapter.tex")) == ["K=1"]


@pytest.mark.parametrize(
    "main",
    [
        r"\def\week#1#2{\section{#1}\input{parts/#2}} \week{Gains}{one}",
        r"\def\input@path{{other/}{parts/}} \input{one}",
        r"\import{parts/}{one}",
        r"\subfile{parts/one}",
    ],
)
def test_a_chapter_is_read_alike_in_its_main_file_and_alone(write, formulas, main):
    chapter = write("parts/one.tex", r"$a = \gain$ \subimport{more/}{two}")
    write("parts/more/two.tex", "$c = d$")
    head = "\\documentclass{book}\\def\\gain{K}\n% deriv: scalar a\n% deriv: skip\n$x$\n"
    whole, alone = read_file(write("main.tex", head + main + "\n% deriv: scalar z")), read_file(chapter)
    assert formulas(whole)[1:] == formulas(alone) == ["a=K", "c=d"]
    assert [
        item.source.text[item.start : item.end] for item in alone.items if isinstance(item, Declaration)
    ] == ["scalar a"]


@pytest.mark.parametrize(
    ("name", "settings"),
    [
        ("_quarto.yml", "format:\n  html:\n    include-in-header: head.html"),
        ("_quarto.yml", "include-before-body:\n  - file: _defs.qmd"),
        ("_quarto.yml", "include-in-header:\n  text: |\n    \\newcommand{\\gain}[1]{K_#1}"),
        ("_config.yml", 'sphinx:\n  macros :\n    "gain" : ["K_#1", 1]'),
        ("_config.yml", "markdown: kramdown"),
        ("myst.yml", "project:\n  math:\n    '\\gain': 'K_#1'"),
        ("conf.py", 'mathjax3_config = {"tex": {"macros": {"gain": [r"K_#1", 1]}}}'),
    ],
)
def test_a_page_takes_the_macros_of_its_site(write, formulas, name, settings):
    write("head.html", '<script>MathJax = {tex: {macros: {gain: ["K_#1", 1]}}}</script>')
    write("_defs.qmd", r"$\def\gain#1{K_#1}$")
    write("_includes/math.html", r"$$\def\gain#1{K_#1}$$" * ("kramdown" in settings))
    path = write(name, settings)
    document = read_file(write("notes/a.qmd", r"$\gain{t}$"))
    assert (formulas(document), str(path) in document.dependencies) == (["K_t"], True)


@pytest.mark.parametrize("name", ["../key", "link", "{root}/key"])
def test_a_confined_page_reads_nothing_outside_its_folder(write, formulas, tmp_path, name):
    key = write("key.tex", "$x = y$")
    write("main.tex", r"\documentclass{book}\def\gain{K}\input{work/a}")
    write("work/own.tex", r"$a = \gain$")
    (tmp_path / "work/link.tex").symlink_to(key)
    page = write("work/a.tex", rf"\input{{own}} \input{{{name.format(root=tmp_path)}}}")
    assert formulas(read_file(page)) == ["a=K", "x=y"]
    confined = read_file(page, Access(within=str(page.parent)))
    assert (formulas(confined), len(notes(confined))) == ([r"a=\gain"], 1)


@pytest.mark.parametrize(
    "line", ["$$\n{{< include ../defs.tex >}}\n$$", "{{< include /defs.tex >}}", "{% include defs.md %}"]
)
def test_a_page_includes_the_macros_of_its_site(write, formulas, line):
    write("defs.tex", r"\def\gain{K}")
    write("_includes/defs.md", r"$$\def\gain{K}$$")
    assert formulas(read_file(write("notes/a.md", line + "\n\n$\\gain$"))) == ["K"]


def test_inputs_in_a_loop_and_inside_a_display(write, formulas):
    for number in (1, 2, 3):
        write(f"week{number}.tex", f"$a = {number}$")
    write("gain.tex", "K = 4")
    main = write("main.tex", r"\foreach \n in {1,...,3} {\input{week\n}} \[\input{gain}\]")
    assert formulas(read_file(main)) == ["a=1", "a=2", "a=3", "K=4"]


@pytest.mark.parametrize("line", [r"% \include{ch/gains}", r"\lecturefile{gains}"])
def test_a_chapter_that_is_only_named_takes_the_macros_too(write, formulas, line):
    write("main.tex", "\\documentclass{book}\\def\\gain{K}\\input{other}\n" + line)
    assert formulas(read_file(write("ch/gains.tex", r"$\gain$"))) == ["K"]

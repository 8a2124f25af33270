import html
import json
import os
import re
import subprocess
from xml.etree import ElementTree

import pytest

from deriv.printing.mathml import mathml

PAGE = r"""
# Title <img src=x onerror="window.ran = 1">
<!-- deriv: matrix A, B: n x n -->
Words &lt;script&gt;window.ran = 1&lt;/script&gt; and $\text{<b>bold</b>} \href{javascript:x}{A}$.

$$ (A + B)^T = A^T + B^T $$

$$ (A B)^T = A^T B^T $$

$$ \oint A = \text{</math><script>window.ran = 1</script>} $$
"""
# The page forbids scripts, so the test lifts that policy: this also shows that escaping alone is enough.
PROBE = """<script>
const visible = s => [...document.querySelectorAll(s)].filter(e => e.checkVisibility()).length;
const seen = {steps: visible(".step"), proofs: visible(".proof"), values: visible(".value")};
seen.height = document.querySelector(".formula math").getBoundingClientRect().height;
document.querySelector(".step.proved summary").click();
seen.opened = visible(".proof");
document.querySelector("input[value=refuted]").click();
seen.filtered = [visible(".step"), visible(".step.refuted"), visible(".formula")];
seen.foreign = document.querySelectorAll("section :is(img, script, a, [href], [src], math b)").length;
seen.text = document.body.textContent.includes("<script>window.ran = 1</" + "script>");
addEventListener("load", () => { document.title = JSON.stringify({...seen, ran: !!window.ran}); });
</script>"""


def test_the_report_in_a_browser(cli, write, require, tmp_path):
    browser = require("chromium", "chromium-browser", "google-chrome")
    write("notes.md", PAGE)
    assert cli("check", "notes.md", "-o", "report.html").status == 1
    report = (tmp_path / "report.html").read_text()
    assert "default-src 'none'" in report and "http:" not in report and "https:" not in report
    probed = write("probed.html", re.sub("<meta http-equiv[^>]*>", "", report) + PROBE)
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking disable-sync"
    flags += " disable-component-update dump-dom" + " no-sandbox" * (
        hasattr(os, "geteuid") and os.geteuid() == 0
    )
    command = [browser, *(f"--{flag}" for flag in flags.split()), f"--user-data-dir={tmp_path / 'profile'}"]
    dom = subprocess.run([*command, probed.as_uri()], capture_output=True, text=True, timeout=120).stdout
    seen = json.loads(html.unescape(re.search("<title>(.*?)</title>", dom)[1]))
    assert seen.pop("height") > 10
    assert seen == {
        "steps": 3,
        "proofs": 0,
        "values": 2,
        "opened": 1,
        "filtered": [1, 1, 1],
        "foreign": 0,
        "text": True,
        "ran": False,
    }


def test_every_step_is_on_the_page_in_order(cli, write):
    write("n.tex", "% deriv: scalar a\n% deriv: simplify a + a\n$a + a = 2a = 3a$ and $a = {$")
    report = cli("check", "--format", "html", "n.tex").out
    assert re.findall('<details class="step ([\\w-]+)', report) == ["proved", "proved", "refuted", "unread"]
    assert re.findall('<mstyle mathcolor="(\\w+)"', report) == ["proved", "refuted"]


@pytest.mark.parametrize(
    ("latex", "text"),
    [
        (r"\boldsymbol{\beta} \mathbf{1}", "𝜷𝟏"),
        (r"\begin{aligned} a &= b \\ &\succeq c \\ \end{aligned}", "a=b⪰c"),
        (r"\text{if $x$ is}", "if\xa0x\xa0is"),
        (r"\text{<i>&#x3C;} \style{color:red}{x}", "<i><x"),
        (r"\left( <x", r"\left( <x"),
    ],
)
def test_typesetting_gives_well_formed_markup(latex, text):
    markup = mathml(latex)
    assert "".join(ElementTree.fromstring(markup).itertext()) == text
    assert "style=" not in markup.replace("displaystyle=", "")


def test_the_findings_come_first_and_link_to_their_steps(cli, write):
    write("n.tex", "% deriv: scalar a\n$b = 2 a$ $b = a + a$ $b + b = \\mystery a$ $a + a = 3 a$")
    leads, _, page = cli("check", "--format", "html", "n.tex").out.partition("</nav>")
    linked = re.findall('<li class="lead ([\\w-]+)"><a href="#([\\w-]+)"', leads)
    assert [verdict for verdict, _ in linked] == ["refuted", "unread"]
    assert all(f'<details class="step {verdict}" id="{anchor}"' in page for verdict, anchor in linked)
    assert '<div class="definitions"><details class="step definition"' in page

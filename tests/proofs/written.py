import pytest

from deriv.handouts.document import Display, Math, Paragraph
from deriv.handouts.handout import handout
from deriv.session.pages import page_of_text


def _text(content):
    return "".join(p.latex if isinstance(p, Math) else p if isinstance(p, str) else p.text for p in content)


class Written:
    """A handout, taken apart for assertions."""

    def __init__(self, written):
        self.handout = written
        blocks = written.document.blocks
        rows = [row for block in blocks if isinstance(block, Display) for row in block.rows if row.reason]
        self.formulas = [row.formula for row in rows]
        self.reasons = [_text(row.reason) for row in rows]
        self.prose = " ".join(_text(block.content) for block in blocks if isinstance(block, Paragraph))


@pytest.fixture
def prove():
    """Prove the formulas in a list of lines. A line without a relation or with a keyword is a declaration."""
    keywords = ("matrix", "vector", "scalar", "random", "let", "assume", "uncorrelated", "independent")
    keywords += ("lemma", "solve", "simplify", "minimize", "reset")

    def prove(*lines, detail="normal"):
        text = "".join(f"% deriv: {x}\n" if x.startswith(keywords) else f"\\[ {x} \\]\n" for x in lines)
        return Written(handout(page_of_text(text, "notes.tex"), detail))

    return prove

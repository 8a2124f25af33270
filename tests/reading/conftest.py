import pytest

from deriv.reading.document import Document, Formula
from deriv.reading.files import read_text


@pytest.fixture
def formulas():
    """The formulas of a text or a document, each as its tokens joined, or `!` and why it is unreadable."""

    def formulas(source, kind="tex"):
        document = source if isinstance(source, Document) else read_text(source, kind=kind)
        found = [item for item in document.items if isinstance(item, Formula)]
        return [f"!{f.problem}" if f.problem else "".join(token.text for token in f.tokens) for f in found]

    return formulas


@pytest.fixture
def signs():
    """The line and column of every `=` in a document's formulas."""

    def signs(document):
        found = [item for item in document.items if isinstance(item, Formula)]
        return [f.source.position(token.start) for f in found for token in f.tokens if token.text == "="]

    return signs

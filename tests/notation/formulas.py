"""Reading one formula, without a page round it."""

from deriv.notation.lexicon import Lexicon
from deriv.notation.parser import parse
from deriv.notation.words import read_words
from deriv.reading.files import read_text


def words_of(formula):
    [item] = read_text(rf"\[{formula}\]", kind="tex").items
    return read_words(item.tokens, item.source.text)[0]


def syntax_of(formula, page="", lexicon=None, doubts=None):
    lexicon = lexicon or Lexicon()
    lexicon.survey([words_of(formula), *([words_of(page)] if page else [])])
    return parse(words_of(formula), lexicon, doubts)

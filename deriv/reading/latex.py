"""Scanning LaTeX for formulas, declarations, definitions and structure."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable
from contextlib import suppress

from deriv.reading.collector import Collector
from deriv.reading.delimiters import MATH_ENVIRONMENTS, REACH, find_end, group_end
from deriv.reading.document import Boundary, Formula, Note, Prose, Source, Token
from deriv.reading.inputs import locate
from deriv.reading.macros import DEFINERS, VERBATIM, Macro, macro
from deriv.reading.prose import tex_words
from deriv.reading.tokens import Unreadable, joined, tokenize

DECLARATION = r"[^\S\n]*+deriv[^\S\n]*+:"
_COMMENTED_DECLARATION = re.compile(rf"(?<![\\%])%++{DECLARATION}(.*)", re.I)

TEX_EVENTS = r"""(?P<pasted>\{\ ?\\(?:display|text)style\b)
    | (?P<environment>\\(?P<side>begin|end)\ ?\{(?P<name>[A-Za-z*]{1,30})\})
    | (?P<command>\\(?:[A-Za-z@]+|.)) | (?P<dollar>\$\$?)"""

_CLOSERS = {"$": "$", "$$": "$$", r"\[": r"\]", r"\(": r"\)"} | {
    rf"\begin{{{name}}}": rf"\end{{{name}}}" for name in MATH_ENVIRONMENTS
}
_ENVIRONMENT_ARGUMENT = re.compile(r"\s*(?:\[[^\]]{0,200}\])?\s*\{[^{}]{0,60}\}")
_HIDDEN = re.compile(
    r"[BL]?[vV]erbatim\*?|comment|lstlisting|minted|alltt|filecontents\*?|tikzpicture|picture"
    r"|S(?:input|output|code)|py(?:code|console|block)|(?:lua|sage)(?:code|block|silent)|tcblisting"
)
_STATEMENTS = re.compile(
    r"(theorem|thm|lemma|lem|prop(osition)?|cor(ollary)?|claim|def(inition|n)?|example|exercise|problem"
    r"|question|remark)\*?",
    re.I,
)
_LEVELS = {"part": 1, "chapter": 1, "section": 2, "subsection": 3, "subsubsection": 4, "paragraph": 5}
_LEVELS |= dict.fromkeys(["frametitle", "exercise", "problem", "question"], 6)
_INPUTS = ("input", "include", "subfile", "InputIfFileExists", "import", "subimport")
_PACKAGES = {"usepackage": ".sty", "RequirePackage": ".sty", "documentclass": ".cls", "LoadClass": ".cls"}
_OPTIONS = re.compile(r"\*?\s{0,80}(?:\[[^\]]{0,500}\]\s{0,80})?")
_VERBATIM = re.compile(r"\*?(?:\[[^\]\n]{0,200}\])?(?:\{[^}\n]{0,500}\}|([^\w\s{]).{0,500}?\1)")
_CONDITIONAL = re.compile(r"%.*|\\(?:if(?!f\b|thenelse)[A-Za-z@]*|else\b|fi\b|[\\%])")


class LatexScanner:
    """One pass over one source. Each named group of `events` is handled by the method `on_<name>`."""

    events = re.compile(rf"(?P<comment>%.*\n?) | {TEX_EVENTS}", re.X)
    percent_hides_closers = True

    def __init__(self, source: Source, collector: Collector) -> None:
        self.source, self.text, self.collector = source, source.text, collector
        self.position = 0
        self._prose: list[str] = []
        self._prose_start = 0
        self._lists: list[str] = []

    def scan(self) -> None:
        while match := self.events.search(self.text, self.position):
            self.collector.charge(1)
            self.say(self.text[self.position : match.start()])
            self.position = match.end()
            getattr(self, f"on_{match.lastgroup}")(match)
        self.say(self.text[self.position :])
        self.flush()

    # Prose

    def words(self, text: str) -> str:
        return tex_words(text)

    def say(self, text: str) -> None:
        if not self._prose:
            self._prose_start = self.position
        self._prose.append(text)

    def take_prose(self) -> str:
        text, self._prose = "".join(self._prose), []
        return text

    def flush(self) -> None:
        text = self.take_prose()
        if text and not self.collector.macros_only:
            words = self.words(text)
            if words.strip() or "\n\n" in words:
                self.collector.add(Prose(self.source, self._prose_start, words))

    def boundary(self, start: int, level: int, title: str) -> None:
        self.flush()
        self.collector.add(Boundary(self.source, start, level, " ".join(self.words(title).split())))

    def note(self, start: int, text: str) -> None:
        self.collector.add(Note(self.source, start, text))

    # Math

    def tokens(self, start: int, end: int) -> Iterable[Token]:
        return tokenize(self.text, start, end)

    def formula(self, start: int, end: int, display: bool, opener: str = "", closed: bool = True) -> None:
        self.flush()
        if self.text.find("%", start, end) >= 0:
            for match in _COMMENTED_DECLARATION.finditer(self.text, start, end):
                self.collector.add_declaration(self.source, *match.span(1))
        problem = None if closed else f"`{opener}` is never closed"
        environment = opener[7:-1].rstrip("*") if opener.startswith(r"\begin") else ""
        outline = Formula(self.source, start, end, (), display, problem, (), environment)
        self.collector.add_formula(outline, self.tokens(start, end))

    def math(self, opener: str, closer: str | None = None) -> None:
        """Read the formula that `opener` has just begun."""
        if "alignat" in opener or "IEEE" in opener or "empheq" in opener:
            self.skip(_ENVIRONMENT_ARGUMENT)
        closers = {closer or _CLOSERS[opener]}
        macros = self.collector.macros
        if "$" not in opener:
            self.collector.charge(len(macros) // 50)
            closers |= {
                name for name, value in macros.items() if value.body and value.body[-1].text in closers
            }
        start = self.position
        extent = find_end(self.text, start, closers, self.percent_hides_closers, macros)
        if not extent.closed:
            self.collector.charge(extent.searched // 20)
        self.position = extent.resume
        display = opener not in ("$", r"\(", r"\begin{math}")
        self.formula(start, extent.end, display, opener, extent.closed)

    def on_dollar(self, match: re.Match[str]) -> None:
        self.math(match[0])

    def on_pasted(self, match: re.Match[str]) -> None:
        self.pasted(match.start(), display=True)

    def pasted(self, start: int, display: bool) -> None:
        r"""Read Wikipedia's `{\displaystyle ...}`. Without its closing brace, it ends with its line."""
        if (end := group_end(self.text, start, REACH)) is None:
            self.collector.charge(min(REACH, len(self.text) - start) // 4)
            end = self.line_end(start)
        self.position = end
        self.formula(start, end, display)

    # Comments, environments and commands

    def line_end(self, start: int) -> int:
        end = self.text.find("\n", start)
        return len(self.text) if end < 0 else end

    def skip(self, pattern: re.Pattern[str]) -> None:
        if match := pattern.match(self.text, self.position):
            self.position = match.end()

    def skip_past(self, closer: str, opener: re.Match[str]) -> None:
        end = self.text.find(closer, self.position)
        if end < 0:
            self.note(opener.start(), f"`{opener[0].strip()}` is never closed, so the rest is not read")
        self.position = len(self.text) if end < 0 else end + len(closer)

    def group(self) -> str | None:
        """The text of the braced argument that comes next, after any star and option."""
        options = _OPTIONS.match(self.text, self.position)
        start = options.end() if options else self.position
        if not self.text.startswith("{", start):
            return None
        if (end := group_end(self.text, start)) is None:
            self.collector.charge(200)
            return None
        self.position = end
        return self.text[start + 1 : end - 1]

    def on_comment(self, match: re.Match[str]) -> None:
        if declaration := _COMMENTED_DECLARATION.match(self.text, match.start()):
            self.flush()
            self.collector.add_declaration(self.source, *declaration.span(1))
        elif self.text.startswith("\n", self.position) and self.text[match.start() - 1] != "\n":
            self.say("\n")

    def on_environment(self, match: re.Match[str]) -> None:
        name, command = match["name"], match[0].replace(" ", "")
        if match["side"] == "end":
            return self.end_environment(name)
        if command in _CLOSERS:
            return self.math(command)
        if _HIDDEN.fullmatch(name) or self.collector.macros.get(command) is VERBATIM:
            return self.skip_past(rf"\end{{{name}}}", match)
        if command in self.collector.macros and self.user_macro(match, self.collector.macros[command]):
            return None
        if name == "document":
            self.take_prose()
        elif _STATEMENTS.fullmatch(name):
            self.boundary(match.start(), 6, name.rstrip("*").capitalize())
        elif "enum" in name or name in ("itemize", "description", "parts", "questions"):
            self._lists.append(name)
        return self.say("\n\n" if name != "subequations" else "")

    def end_environment(self, name: str) -> None:
        if name == "document":
            self.position = len(self.text)
        elif self._lists[-1:] == [name]:
            self._lists.pop()

    def on_command(self, match: re.Match[str]) -> None:
        command, name = match[0], match[0][1:]
        if command in _CLOSERS:
            self.math(command)
        elif command in DEFINERS:
            self.define(match)
        elif name in _INPUTS:
            self.input(match)
        elif name in _PACKAGES:
            self.packages(match)
        elif name in _LEVELS:
            self.heading(match, _LEVELS[name])
        elif command in self.collector.macros and self.user_macro(match, self.collector.macros[command]):
            pass
        elif not self.hides_text(match):
            self.say(command)

    def hides_text(self, match: re.Match[str]) -> bool:
        name = match[0][1:]
        if name in ("verb", "lstinline", "url", "path", "mintinline", "href"):
            if name == "mintinline":
                self.group()
            self.skip(_VERBATIM)
        elif name == "iffalse" or (name == "if" and self.text.startswith("0", self.position)):
            self.skip_false_branch(match)
        elif name == "endinput" and self.text[match.start() - 1] == "\n":
            self.position = len(self.text)
        elif name == "item" and self._lists[-1:] not in ([], ["itemize"], ["description"]):
            self.boundary(match.start(), 6, "")
        elif name == "ensuremath" and (inside := self.group()) is not None:
            self.formula(self.position - 1 - len(inside), self.position - 1, display=False)
        else:
            return False
        return True

    def skip_false_branch(self, opener: re.Match[str]) -> None:
        depth = 1
        for match in _CONDITIONAL.finditer(self.text, self.position):
            depth += match[0].startswith(r"\if") - (match[0] == r"\fi")
            if depth == 0 or (depth == 1 and match[0] == r"\else"):
                self.position = match.end()
                return
        self.skip_past(r"\fi", opener)

    def heading(self, match: re.Match[str], level: int) -> None:
        start = self.position
        title = self.group() or ""
        self.boundary(match.start(), level, title.replace("$", ""))
        if "$" in title and "=" in title:
            self.position = start

    # Macros

    def define(self, match: re.Match[str]) -> None:
        try:
            with self.collector.stream(tokenize(self.text, self.position)) as stream:
                DEFINERS[match[0]](stream, self.collector.macros)
            self.position = stream.reached
        except Unreadable as error:
            if match[0].endswith("command"):
                self.note(match.start(), f"this definition is passed over: {error}")

    def user_macro(self, match: re.Match[str], definition: Macro) -> bool:
        """Act on a macro that opens math, starts a section or hides its argument. False for any other."""
        body = [token.text for token in definition.body]
        self.collector.charge(len(body) // 10)
        opener = "$$" if body[:2] == ["$", "$"] else next((text for text in body if text in _CLOSERS), None)
        if opener and opener != "$" and _CLOSERS[opener] not in body and body.count("$") < 4:
            if match.lastgroup == "environment" or opener == "$$":
                own_end = rf"\end{{{match['name']}}}" if match.lastgroup == "environment" else "$$"
                self.math(match[0], own_end)
            else:
                self.math(opener)
            return True
        if level := next((_LEVELS[text[1:]] for text in body if text[1:] in _LEVELS), None):
            self.heading(match, level)
            return True
        if match.lastgroup == "command" and definition.parameters and (opener or not body):
            return self.call(match, definition, opener)
        return False

    def call(self, match: re.Match[str], definition: Macro, opener: str | None) -> bool:
        """Read the math that a macro wraps around its arguments. One with no body just hides them."""
        with suppress(Unreadable), self.collector.stream(tokenize(self.text, self.position)) as stream:
            expansion = definition.expansion(Token(match[0], *match.span()), stream)
            self.position = max(self.position, stream.reached)
            texts = [token.text for token in expansion]
            if opener is None:
                return True
            first = (
                texts.index(opener[0] if opener == "$$" else opener) if "$" in texts or opener in texts else 0
            )
            closer = _CLOSERS[opener][-1:] if "$" in opener else _CLOSERS[opener]
            last = max((i for i, text in enumerate(texts) if text == closer), default=len(texts))
            self.flush()
            outline = Formula(self.source, match.start(), self.position, (), opener not in ("$", r"\("))
            self.collector.add_formula(outline, expansion[first + 1 : last])
            return True
        return False

    # Other files

    def folders(self) -> list[str]:
        """TeX looks beside the main file; many authors expect it to look beside the current one too."""
        root = self.collector.folder
        return [] if root is None else [root, os.path.dirname(self.source.path)]

    def file_name(self, written: str) -> str:
        """A file's name with its macros, such as a folder's, expanded."""
        for _ in range(8):
            written = re.sub(r"\\[A-Za-z]+ ?", self.macro_text, written[:1000])
        return written.strip().strip('"').replace("{", "").replace("}", "")

    def macro_text(self, match: re.Match[str]) -> str:
        definition = self.collector.macros.get(match[0].strip())
        return joined(definition.body[:300]) if definition else match[0]

    def input(self, match: re.Match[str]) -> None:
        written = self.group()
        if written is None and (bare := re.compile(r" +([\w./-]+)").match(self.text, self.position)):
            written, self.position = bare[1], bare.end()
        if written is not None and match[0].endswith("import"):
            written = os.path.join(written, self.group() or "")
        if written is not None:
            self.include(self.file_name(written), match.start())

    def include(self, name: str, offset: int) -> None:
        self.collector.charge(50)
        if path := locate(name, self.folders()):
            self.flush()
            with self.collector.entering(path, self.source, offset) as source:
                self.scanner_for(source).scan()
        else:
            self.note(offset, f"the input `{name}` is missing or is no document, so it is not read")

    def scanner_for(self, source: Source) -> LatexScanner:
        return type(self)(source, self.collector)

    def packages(self, match: re.Match[str]) -> None:
        for name in self.file_name(self.group() or "").split(","):
            if name.strip() == "bm":
                self.collector.macros.setdefault(r"\bm", macro(r"\boldsymbol"))
            self.learn(name.strip(), match.start(), _PACKAGES[match[0][1:]])

    def learn(self, name: str, offset: int, suffix: str = ".tex") -> None:
        """Take the macros of a style file or preamble, if the author has it here."""
        collector = self.collector
        collector.charge(50)
        path = locate(name, self.folders(), suffix)
        if path is None or path in collector.dependencies or collector.is_open(path):
            return
        with collector.entering(path, self.source, offset) as source:
            MacroScanner(source, collector).scan()


class MacroScanner(LatexScanner):
    """A quick pass that sees only definitions and the files that may hold more."""

    events = re.compile(
        r"""(?P<comment>%.*\n?) | (?P<command>\\(?:[\\%]|(?:iffalse|verb|{})(?![A-Za-z@])))
        | (?P<environment>\\(?P<side>begin)\{{(?P<name>{})\}})""".format(
            "|".join([*(name[1:] for name in DEFINERS), *_INPUTS, *_PACKAGES]), _HIDDEN.pattern
        ),
        re.X,
    )

    def scan(self) -> None:
        before, self.collector.macros_only = self.collector.macros_only, True
        try:
            super().scan()
        finally:
            self.collector.macros_only = before

"""`deriv.emit`."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from math import inf
from numbers import Real
from typing import TYPE_CHECKING, Any

from deriv.api.written import formula, is_bare, is_written, listed, page_of
from deriv.errors import DerivationError, InputError
from deriv.page.entries import Defined, Emit, Page, Place
from deriv.printing.latex import PLAIN, latex
from deriv.report.text import diagnostic
from deriv.terms.build import named, symbols

if TYPE_CHECKING:
    from deriv.numeric.module import Module


class Code:
    """A cross-checked module. Its functions are attributes, and if there is one, this calls it."""

    def __init__(self, module: Module) -> None:
        self.source: str = module.text
        self.summary: str = module.summary()
        self.functions: dict[str, Callable[..., Any]] = module.functions()

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        first, *others = self.functions
        if others:
            raise TypeError(f"there are several functions, so name one, as in .{first}(...)")
        return self.functions[first](*arguments, **keywords)

    def __getattr__(self, name: str) -> Callable[..., Any]:
        functions: dict[str, Callable[..., Any]] = vars(self).get("functions", {})
        if name not in functions:
            raise AttributeError(f"there is no function `{name}`, only {', '.join(functions)}")
        return functions[name]

    def __repr__(self) -> str:
        return self.summary.rstrip()


def emit(
    source: Any,
    arguments: Any = None,
    assumptions: Any = None,
    *,
    name: str = "evaluate",
    sizes: Mapping[str, int] | None = None,
    numpy_only: bool = False,
) -> Code:
    """Write NumPy code, cross-check it and load it. A failed check raises DerivationError.

    `source` is a page with `emit` lines, or the name of a library entry. With `arguments`, it is one SymPy
    expression, a dictionary of them by name, or LaTeX whose last definition is the result.
    """
    from deriv.emitting.pages import emit_page, faults_in_use
    from deriv.numeric.problem import CheckFailed, Options

    if not is_written(source):
        page = _symbolic(source, arguments, assumptions, name)
    elif arguments is None:
        page = page_of(source, assumptions)
    else:
        page = _last_definition(source, arguments, assumptions, name)
    if faults := faults_in_use(page):
        raise DerivationError("\n\n".join(map(diagnostic, faults)))
    try:
        return Code(emit_page(page, Options(_sizes(sizes or {}), numpy_only)))
    except CheckFailed as error:
        raise DerivationError(str(error)) from None


def _sizes(given: object) -> dict[str, int]:
    if not isinstance(given, Mapping) or not all(_is_size(n) for n in given.values()):
        raise InputError(f'sizes are positive numbers by letter, as in {{"n": 200}}, not {given!r}')
    return {str(letter): int(size) for letter, size in given.items()}


def _is_size(value: object) -> bool:
    return isinstance(value, Real) and 1 <= float(value) < inf


def _last_definition(source: Any, arguments: Any, assumptions: Any, name: str) -> Page:
    if not name.isidentifier():
        raise InputError(f"`{name}` cannot be the name of a function")
    if is_bare(source) and "=" not in source:
        source = rf"\mathrm{{result}} = {source}"
    defined = [entry.term for entry in page_of(source, assumptions).entries if isinstance(entry, Defined)]
    if not defined:
        raise InputError("the LaTeX defines nothing; give the result a name, as in `x = A^{-1} b`")
    inputs = ", ".join(map(formula, listed(arguments)))
    return page_of(source, assumptions, f"emit {name}({inputs}) -> {latex(defined[-1])}")


def _symbolic(source: Any, arguments: Any, assumptions: Any, name: str) -> Page:
    from deriv.api.symbolic import Translator

    translator = Translator()
    wanted = source if isinstance(source, Mapping) else {"result": source}
    if not wanted:
        raise InputError("there is no expression to write code for")
    results = tuple(named(str(key), translator.term(expr)) for key, expr in wanted.items())
    if getattr(arguments, "is_Boolean", False) or type(arguments).__name__ == "AppliedPredicate":
        raise InputError("the second parameter lists the arguments; pass these as `assumptions=`")
    if arguments is None:
        inputs = tuple(sorted(symbols(*results), key=lambda term: str(term.data)))
    else:
        inputs = translator.symbols(listed(arguments), "argument")
    place = Place("<call>", 1)
    return Page(place.path, (Emit(place, name, inputs, results, translator.facts(assumptions)),), PLAIN)

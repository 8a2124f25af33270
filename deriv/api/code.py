"""`deriv.emit` and `deriv.compare`."""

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
from deriv.session.watchdog import limited
from deriv.terms.build import named, symbols

if TYPE_CHECKING:
    from deriv.numeric.comparing.comparison import Comparison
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
    batch: bool = False,
    backend: str = "numpy",
    validate: bool = False,
    square_root: bool = False,
) -> Code:
    """Write NumPy code, cross-check it and load it. A failed check raises DerivationError.

    `source` is a page with `emit` lines, or the name of a library entry. With `arguments`, it is one SymPy
    expression, a dictionary of them by name, or LaTeX whose last definition is the result.
    """
    from deriv.emitting.pages import emit_page, faults_in_use
    from deriv.numeric.problem import CheckFailed, Options

    if backend not in ("numpy", "numba"):
        raise InputError(f'the back end is "numpy" or "numba", not {backend!r}')
    options = Options(_sizes(sizes or {}), numpy_only, False, batch, backend, validate, square_root)
    page = _page(source, arguments, assumptions, name)
    if faults := faults_in_use(page):
        raise DerivationError("\n\n".join(map(diagnostic, faults)))
    try:
        return Code(emit_page(page, options, limited))
    except CheckFailed as error:
        raise DerivationError(str(error)) from None


def compare(
    source: Any,
    function: Callable[..., Any],
    arguments: Any = None,
    assumptions: Any = None,
    *,
    emit: str | None = None,
    sizes: Mapping[str, int] | None = None,
) -> Comparison:
    """Test that a function of yours computes the formulas. If it does not, DerivationError says where.

    `source`, `arguments` and `assumptions` are as for `emit`. `emit` names one of several lines, and `sizes`
    are the only ones that the function is called with.
    """
    __tracebackhide__ = True  # pytest shows the caller's line and the report
    from deriv.emitting.pages import compare_page

    if not callable(function):
        raise InputError(f"the second parameter is the function to test, not {type(function).__name__}")
    comparison = compare_page(
        _page(source, arguments, assumptions, "evaluate"), function, emit, _sizes(sizes or {})
    )
    if not comparison.agrees:
        raise DerivationError(comparison.report)
    return comparison


def _page(source: Any, arguments: Any, assumptions: Any, name: str) -> Page:
    if not is_written(source):
        return _symbolic(source, arguments, assumptions, name)
    if arguments is None:
        return page_of(source, assumptions)
    return _last_definition(source, arguments, assumptions, name)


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

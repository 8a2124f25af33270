"""The head of an emitted function: its parameters, its docstring, and the statements that test arguments."""

from __future__ import annotations

from collections.abc import Collection, Iterable

from deriv.numeric import algebra
from deriv.numeric.algebra import ONE, Node, Range, Size
from deriv.numeric.formulas import Formulas
from deriv.numeric.problem import DIAGONAL, SIGNS, SPARSE, Unsupported
from deriv.numeric.structure import implied
from deriv.numeric.writing.layout import INDENT, WIDTH, indented, prose
from deriv.numeric.writing.quoting import Quoter


class Signature:
    def __init__(self, formulas: Formulas) -> None:
        self._formulas = formulas
        self.parameters = {
            name: formulas.scope.fresh(name.removesuffix(f"_{formulas.varies[name]}") + "_seq")
            if name in formulas.varies
            else name
            for name in formulas.inputs
        }
        indices = dict.fromkeys(formulas.varies[name] for name in formulas.inputs if name in formulas.varies)
        self._items = {index: formulas.scope.fresh(f"items_{index}") for index in indices}
        self._sources: dict[str, str] = {}  # for each size that is known so far, the argument that gave it

    def _members(self, index: str) -> list[str]:
        """What one item of a sum consists of: the arguments and the sizes that vary with the index."""
        varying = [name for name, letter in self._formulas.varies.items() if letter == index]
        return [name for name in (*self._formulas.inputs, *self._formulas.letters) if name in varying]

    def loop_header(self, span: Range, used: Collection[str]) -> str:
        if span.letter not in self._items:
            index = span.letter if span.letter in used else "_"
            return f"for {index} in range({f'{span.first}, ' if span.first else ''}{span.last.plus(ONE)})"
        members = ", ".join(name if name in used else "_" for name in self._members(span.letter))
        if span.letter in used:
            members = f"({members})" if "," in members else members
            return f"for {span.letter}, {members} in enumerate({self._items[span.letter]}, {span.first})"
        return f"for {members} in {self._items[span.letter]}"

    def definition(self) -> list[str]:
        formulas = self._formulas
        parameters = [f"{self.parameters[name]}: {self._hint(name)}" for name in formulas.inputs]
        hints = ["float" if formulas.values[name].is_scalar else "Array" for name in formulas.results]
        returns = hints[0] if len(hints) == 1 else f"tuple[{', '.join(hints)}]"
        start, joined, end = f"def {formulas.function.name}(", ", ".join(parameters), f") -> {returns}:"
        if len(start + joined + end) <= WIDTH:
            return [start + joined + end]
        return [
            start,
            *indented([joined] if len(INDENT + joined) <= WIDTH else [f"{p}," for p in parameters]),
            end,
        ]

    def _hint(self, name: str) -> str:
        node = self._formulas.inputs[name]
        hint = "int" if node.op == "size" else "float" if node.is_scalar else "ArrayLike"
        hint = "Any" if SPARSE in self._stated(name) else hint
        return f"Sequence[{hint}]" if name in self._formulas.varies else hint

    def _stated(self, name: str) -> list[str]:
        """The properties of an argument, without those that another one implies."""
        kinds = [
            kind for kind, node in self._formulas.assumptions if node.op == "input" and node.data.name == name
        ]
        square = self._formulas.inputs[name].shape[0] == self._formulas.inputs[name].shape[1]
        kept: list[str] = list(dict.fromkeys(kinds))
        for kind in reversed(kept[:]):
            if kind in implied([other for other in kept if other != kind], square):
                kept.remove(kind)
        return kept

    def docstring(self) -> list[str]:
        formulas, quoter = self._formulas, Quoter()
        lines = [*prose(f'"""Compute {listed(formulas.results)}.', INDENT, INDENT), ""]
        for name, node in formulas.written.items():
            lines += prose(f"{name} = {quoter.text(node)}", 2 * INDENT, 3 * INDENT)
        if formulas.inputs:
            lines += ["", INDENT + "Args:"]
        for name in formulas.inputs:
            lines += prose(f"{self.parameters[name]}: {self._describe(name)}.", 2 * INDENT, 3 * INDENT)
        lines += ["", INDENT + "Returns:"]
        for name in formulas.results:
            exact = ", exactly symmetric" if formulas.is_symmetric(name) else ""
            lines += prose(f"{name}: {_shape_text(formulas.values[name])}{exact}.", 2 * INDENT, 3 * INDENT)
        assumed = [
            f"{quoter.text(node)} is {SIGNS.get(kind, kind) if node.is_scalar else kind}"
            for kind, node in formulas.assumptions
            if node.op != "input" or node.data.name not in formulas.inputs
        ]
        if any(part.op == "inverse" for part in algebra.walk(*formulas.written.values())):
            assumed.append("every inverse in the formulas exists")
        if assumed:
            lines += ["", *prose(f"Assumes that {listed(assumed)}.", INDENT, INDENT)]
        return [*lines, INDENT + '"""']

    def _describe(self, name: str) -> str:
        node, stated = self._formulas.inputs[name], self._stated(name)
        words = [_shape_text(node), *(SIGNS.get(kind, kind) if node.is_scalar else kind for kind in stated)]
        text = ", ".join(words) + ("; the diagonal alone will do" if DIAGONAL in stated else "")
        if name not in self._formulas.varies:
            return text
        letter, first, last = self._formulas.ranges[self._formulas.varies[name]]
        return f"{name} for {letter} = {first} to {last}; each: {text}"

    def prelude(self, plain: bool = False) -> list[str]:
        """Statements that find the sizes, and turn each argument into a tested float array.

        With `plain`, every array becomes a full 2-D one, which is what the literal formula works on.
        """
        formulas, self._sources = self._formulas, {}
        lines = []
        for name, node in formulas.inputs.items():
            if node.op == "size":
                lines.append(f'{name} = _count({name}, "{name}")')
                self._sources[name] = name
        for name in (name for name in formulas.inputs if name in formulas.varies):
            sequence, length = self.parameters[name], formulas.ranges[formulas.varies[name]].length
            known = f", {length}" if set(length.letters) <= set(self._sources) else ""
            lines.append(f'{sequence} = _items({sequence}, "{sequence}"{known})')
            lines += self._solve(length, f"len({sequence})", sequence)
        single = [
            name
            for name, node in formulas.inputs.items()
            if name not in formulas.varies and node.op == "input"
        ]
        several = [name for name in formulas.inputs if name in formulas.varies]
        fixed = [letter for letter in formulas.letters if letter not in formulas.varies]
        lines += self._sizes(
            {name: name for name in single} | {n: f"{self.parameters[n]}[0]" for n in several}, fixed
        )
        lines += [self._converted(name, plain) for name in single]
        for index, items in self._items.items():
            names = [name for name in several if formulas.varies[name] == index]
            sequences = ", ".join(self.parameters[name] for name in names)
            members = ", ".join(self._members(index))
            inside = self._sizes(
                {name: name for name in names}, [m for m in self._members(index) if m not in names]
            )
            inside += [self._converted(name, plain) for name in names]
            inside.append(f"{items}.append({f'({members})' if ',' in members else members})")
            source = f"zip({sequences}, strict=True)" if len(names) > 1 else sequences
            lines += [f"{items} = []", f"for {', '.join(names)} in {source}:", *indented(inside)]
        return lines

    def _sizes(self, values: dict[str, str], wanted: Iterable[str]) -> list[str]:
        """Read each wanted size off the first argument that shows it."""
        lines: list[str] = []
        for _ in range(len(wanted := set(wanted))):
            for name, value in values.items():
                rows, columns = self._formulas.inputs[name].shape
                for axis, size in ((0, rows), (-1, columns)):
                    if set(size.letters) - set(self._sources) <= wanted:
                        lines += self._solve(size, f'_length({value}, {axis}, "{name}")', name)
        for letter in sorted(wanted - set(self._sources)):
            spelled = self._formulas.symbols[letter].name
            raise Unsupported(f"no argument shows the size {spelled}; list it among the arguments")
        return lines

    def _solve(self, size: Size, measured: str, source: str) -> list[str]:
        unknown = [letter for letter in size.letters if letter not in self._sources]
        if len(set(unknown)) != 1:
            return []
        self._sources[unknown[0]] = source
        rest = Size(size.constant, tuple(letter for letter in size.letters if letter != unknown[0]))
        value = measured + "".join(f" - {letter}" for letter in rest.letters)
        value += f" {'-' if rest.constant > 0 else '+'} {abs(rest.constant)}" if rest.constant else ""
        return [f"{unknown[0]} = {value if len(unknown) == 1 else f'({value}) // {len(unknown)}'}"]

    def _converted(self, name: str, plain: bool) -> str:
        node = self._formulas.inputs[name]
        (rows, columns), traits = node.shape, node.data.traits
        others = dict.fromkeys(self._sources[letter] for size in node.shape for letter in size.letters)
        fit = listed([source for source in others if source != name])
        blame = f'"{name}", "{fit}"' if fit else f'"{name}"'
        if node.is_scalar:
            value = f"_scalar({name}, {blame})"
            sign = next((word for kind, word in SIGNS.items() if kind in traits), None)
            return f"{name} = _{sign}({value}, {blame})" if sign else f"{name} = {value}"
        given = f"_densified({name})" if SPARSE in self._stated(name) else name
        if columns == ONE:
            return f"{name} = _array({name}, ({rows},), {blame})" + "[:, None]" * plain
        if rows == ONE:
            return f"{name} = _row({name}, {columns}, {blame})" + "[None, :]" * plain
        if DIAGONAL in traits:
            value = f"_diagonal({given}, {rows}, {blame})"
            return f"{name} = np.diag({value})" if plain else f"{name} = {value}"
        if SPARSE in traits and not plain:
            return f"{name} = _sparse({name}, ({rows}, {columns}), {blame})"
        return f"{name} = _array({given}, ({rows}, {columns}), {blame})"


def _shape_text(node: Node) -> str:
    rows, columns = node.shape
    if node.is_scalar:
        return "whole number" if node.op == "size" else "scalar"
    return f"shape ({rows},)" if columns == ONE else f"shape ({rows}, {columns})"


def listed(words: Collection[str]) -> str:
    *others, last = words or [""]
    return f"{', '.join(others)} and {last}" if others else last

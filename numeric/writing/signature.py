"""The head of an emitted function: its parameters, its docstring, and the statements that test arguments."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Sequence

from deriv.numeric import algebra
from deriv.numeric.algebra import ONE, Range, Size
from deriv.numeric.formulas import Formulas
from deriv.numeric.problem import DIAGONAL, SIGNS, SPARSE, Options, Unsupported
from deriv.numeric.structure import implied
from deriv.numeric.writing.layout import INDENT, heading, indented, prose, tuple_code
from deriv.numeric.writing.quoting import Quoter


class Signature:
    def __init__(self, formulas: Formulas, options: Options) -> None:
        self._formulas, self._options, self.parameters = formulas, options, formulas.parameters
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

    def steps_of(self, name: str) -> Size | None:
        """How many items an argument or a result has, if it is a sequence."""
        formulas, recursion = self._formulas, self._formulas.function.recursion
        if name in formulas.varies and name in formulas.inputs:
            return formulas.ranges[formulas.varies[name]].length
        if (
            recursion
            and name in formulas.results
            and recursion.returned[formulas.results.index(name)][1] is not None
        ):
            return formulas.ranges[formulas.names[recursion.index]].length
        return None

    def result_shape(self, name: str) -> list[Size]:
        """Which is also the shape of an argument as it is declared."""
        (rows, columns), steps = self._formulas.shape_of(name), self.steps_of(name)
        return [*[steps] * bool(steps), *([rows, columns] if columns != ONE else [rows] * (rows != ONE))]  # type: ignore[list-item]

    def held_shape(self, name: str) -> list[Size]:
        """Of an argument once it is tested: a row or a diagonal has one axis less."""
        node, shape = self._formulas.inputs[name], self.result_shape(name)
        is_flat = node.shape[0] == ONE != node.shape[1] or (node.is_square and DIAGONAL in node.data.traits)
        return [*shape[:-2], shape[-1]] if is_flat else shape

    def definition(self) -> list[str]:
        formulas, batch = self._formulas, self._options.batch
        parameters = [f"{self.parameters[name]}: {self._hint(name)}" for name in formulas.inputs]
        hints = [
            "Array" if self.result_shape(name) else "Any" if batch else "float" for name in formulas.results
        ]
        complex_hints = {"Array": "NDArray[np.complex128]", "float": "complex"}
        hints = [
            complex_hints[hint] if formulas.is_complex and formulas.values[name].is_complex else hint
            for hint, name in zip(hints, formulas.results, strict=True)
        ]
        returns = hints[0] if len(hints) == 1 else f"tuple[{', '.join(hints)}]"
        return heading(formulas.function.name, parameters + ["*", "threads: int = 1"] * batch, returns)

    def _hint(self, name: str) -> str:
        node = self._formulas.inputs[name]
        if node.op == "input" and (self._options.batch or self._is_one_array(name)):
            return "ArrayLike"
        hint = "int" if node.op == "size" else "float" if node.is_scalar else "ArrayLike"
        hint = "complex" if hint == "float" and node.is_complex else hint
        hint = "Any" if SPARSE in self._stated(name) else hint
        return f"Sequence[{hint}]" if name in self._formulas.varies else hint

    def _is_one_array(self, name: str) -> bool:
        """Whether a sequence is taken as an array with its items along the first axis."""
        formulas = self._formulas
        return name in formulas.tables or (
            name in formulas.varies and formulas.function.recursion is not None
        )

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
        if self._options.batch:
            lines += prose("threads: How many threads share the batch.", 2 * INDENT, 3 * INDENT)
            lines += ["", *prose("Arrays may have further leading axes, which broadcast.", INDENT, INDENT)]
        lines += ["", INDENT + "Returns:"]
        for name in formulas.results:
            exact = ", exactly symmetric" if formulas.is_symmetric(name) else ""
            lines += prose(f"{name}: {_shape_text(self.result_shape(name))}{exact}.", 2 * INDENT, 3 * INDENT)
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
        shape = self.result_shape(name)[name in self._formulas.varies :]
        words = [
            "whole number" if node.op == "size" else _shape_text(shape),
            *(SIGNS.get(kind, kind) if node.is_scalar else kind for kind in stated),
        ]
        text = (
            "complex, " * node.is_complex
            + ", ".join(words)
            + ("; the diagonal alone will do" if DIAGONAL in stated and not self._options.batch else "")
        )
        recursion = self._formulas.function.recursion
        text += "; NaN if missing" * (
            recursion is not None and recursion.missing == self._formulas.symbols[name]
        )
        if name not in self._formulas.varies:
            return text
        letter, first, last = self._formulas.ranges[self._formulas.varies[name]]
        return f"{name} for {letter} = {first} to {last}; each: {text}"

    def prelude(self, plain: bool = False, batch: bool = False) -> list[str]:
        """Statements that find the sizes, and turn each argument into a tested float array.

        With `plain`, every array becomes a full 2-D one, which is what the literal formula works on.
        """
        formulas, self._sources = self._formulas, {}
        lines = []
        for name, node in formulas.inputs.items():
            if node.op == "size":
                lines.append(f'{name} = _count({name}, "{name}")')
                self._sources[name] = name
        arrays = [name for name, node in formulas.inputs.items() if node.op == "input"]
        whole = [
            name
            for name in arrays
            if batch or name not in formulas.varies or (self._is_one_array(name) and not plain)
        ]
        several = [name for name in arrays if name not in whole]
        if batch and set(formulas.varies) & set(formulas.letters):
            raise Unsupported("the items of a sum differ in size, so they cannot be given as a batch")
        lines += [self._gathered(name) for name in whole if name in formulas.varies]
        for name in several:
            sequence, length = self.parameters[name], formulas.ranges[formulas.varies[name]].length
            known = f", {length}" if set(length.letters) <= set(self._sources) else ""
            lines.append(f'{sequence} = _items({sequence}, "{sequence}"{known})')
            lines += self._solve(length, f"len({sequence})", sequence)
        fixed = [letter for letter in formulas.letters if letter not in formulas.varies]
        shown = {name: (self.parameters[name], self.result_shape(name)) for name in whole}
        shown |= {name: (f"{self.parameters[name]}[0]", self.result_shape(name)[1:]) for name in several}
        lines += self._sizes(shown, fixed, batch)
        for name in whole:
            is_array = batch or name in formulas.varies
            converted = self._converted_whole(name, batch) if is_array else [self._converted(name, plain)]
            lines += self._validated(name, self.parameters[name], converted)
        if (recursion := formulas.function.recursion) and (recursion.fewest > 1 or not formulas.varies):
            steps = formulas.ranges[formulas.names[recursion.index]].length
            lines.append(f"_enough({steps}, {recursion.fewest})")
        for index, items in self._items.items():
            names = [name for name in several if formulas.varies[name] == index]
            if not names:
                continue
            sequences = ", ".join(self.parameters[name] for name in names)
            members = ", ".join(self._members(index))
            inside = self._sizes(
                {name: (name, self.result_shape(name)[1:]) for name in names},
                [m for m in self._members(index) if m not in names],
            )
            for name in names:
                inside += self._validated(name, name, [self._converted(name, plain)])
            inside.append(f"{items}.append({f'({members})' if ',' in members else members})")
            source = f"zip({sequences}, strict=True)" if len(names) > 1 else sequences
            lines += [f"{items} = []", f"for {', '.join(names)} in {source}:", *indented(inside)]
        return lines

    def _sizes(
        self, values: dict[str, tuple[str, list[Size]]], wanted: Iterable[str], from_the_end: bool = False
    ) -> list[str]:
        """Read each wanted size off the first argument that shows it."""
        lines: list[str] = []
        for _ in range(len(wanted := set(wanted))):
            for name, (value, shape) in values.items():
                is_matrix, title = (
                    self._formulas.inputs[name].shape[1] != ONE,
                    value if value == self.parameters[name] else name,
                )
                for place, size in enumerate(shape):
                    axis = (
                        place - len(shape)
                        if from_the_end or (is_matrix and place == len(shape) - 1)
                        else place
                    )
                    if set(size.letters) - set(self._sources) <= wanted:
                        lines += self._solve(size, f'_length({value}, {axis}, "{title}")', title)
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

    def _blame(self, name: str, shape: Iterable[Size]) -> str:
        """What an error calls the argument, and the arguments that set its sizes."""
        others = dict.fromkeys(self._sources[letter] for size in shape for letter in size.letters)
        fit = listed([source for source in others if source != name])
        return f'"{name}", "{fit}"' if fit else f'"{name}"'

    def _gathered(self, name: str) -> str:
        recursion, sequence = self._formulas.function.recursion, self.parameters[name]
        has_gaps = recursion is not None and recursion.missing == self._formulas.symbols[name]
        return f'{sequence} = {"_with_gaps" if has_gaps else "_gathered"}({sequence}, "{sequence}")'

    def _converted_whole(self, name: str, batch: bool) -> list[str]:
        """For a sequence that is taken as one array, and for any argument of a batch."""
        node, given = self._formulas.inputs[name], self.parameters[name]
        shape, held = self.result_shape(name), self.held_shape(name)
        blame = self._blame(given, shape)
        if batch:
            flat = "" if shape == held else ".diagonal(0, -2, -1)" if node.is_square else "[..., 0, :]"
            value = f"_densified({given})" if SPARSE in self._stated(name) else given
            lines = [f"{given} = _stack({value}, {tuple_code(shape)}, {blame}){flat}"]
        elif shape != held and node.is_square:
            lines = [f"{given} = _diagonals({given}, {tuple_code(held)}, {blame})"]
        else:
            lines = [f"{given} = _array({given}, {tuple_code(held)}, {blame})"]
        sign = next(
            (word for kind, word in SIGNS.items() if node.is_scalar and kind in node.data.traits), None
        )
        least = f"{f'abs({given})' if sign == 'nonzero' else given}.min(initial=1)"
        return lines + [f'_{sign}({least}, "{given}")'] * bool(sign)

    def _validated(self, name: str, given: str, converted: list[str]) -> list[str]:
        """With `validate`, the conversion stands between the tests of all that is otherwise trusted."""
        node, recursion = self._formulas.inputs[name], self._formulas.function.recursion
        if not self._options.validate or (recursion and recursion.missing == self._formulas.symbols[name]):
            return converted
        kinds = [kind for kind in self._stated(name) if kind != SPARSE and ONE not in node.shape]
        if node.is_square and DIAGONAL in node.data.traits:
            axes = 2 if given == name else len(self.result_shape(name))
            converted = [f'_validate_diagonal({given}, {axes}, "{given}")', *converted]
            kinds = [word for kind, word in SIGNS.items() if kind in node.data.traits][:1]
        words = ", ".join(f'"{word}"' for word in (given, *kinds))
        return [*converted, f"_validate({given}, {words})"]

    def _converted(self, name: str, plain: bool) -> str:
        node = self._formulas.inputs[name]
        (rows, columns), traits, blame = node.shape, node.data.traits, self._blame(name, node.shape)
        if node.is_complex:
            held = self.held_shape(name)[name in self._formulas.varies :]
            reader = "_diagonal" if node.is_square and len(held) == 1 else "_array"
            shape = held[0] if reader == "_diagonal" else tuple_code(held)
            return f"{name} = _in_parts({reader}, {name}, {shape}, {blame})"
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


def _shape_text(shape: Sequence[Size]) -> str:
    return f"shape {tuple_code(shape)}" if shape else "scalar"


def listed(words: Collection[str]) -> str:
    *others, last = words or [""]
    return f"{', '.join(others)} and {last}" if others else last

"""Polynomials that are known to vanish, each with the reason, from which a certificate is written."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import count

from deriv.kernel.normal import Normaliser
from deriv.kernel.scalars import UNITY, Coefficient, Ratio
from deriv.kernel.theorem import Step
from deriv.kernel.words import Poly, Words
from deriv.terms.build import add, call, mul, zero
from deriv.terms.sizes import SCALAR, Shape
from deriv.terms.tree import Term

Multiple = tuple[Coefficient, str, "Relation", str]  # a scalar, a word, a relation and a word
_serials = count()


@dataclass(eq=False, slots=True)
class Relation:
    """A fact (only `term` is set), the result of a rule (`step`), or `operator` of a sum of `multiples`."""

    poly: Poly
    shape: Shape
    multiples: Sequence[Multiple] = ()
    operator: str | None = None
    term: Term | None = None
    step: Step | None = None
    needs: Sequence[Relation] = ()  # what the side conditions of `step` rest on
    serial: int = field(default_factory=lambda: next(_serials))


def multiple(words: Words, left: str, relation: Relation, right: str) -> Relation:
    rows = words.meaning[left[0]].shape[0] if left else relation.shape[0]
    columns = words.meaning[right[-1]].shape[1] if right else relation.shape[1]
    poly = words.times({left: UNITY}, relation.poly, {right: UNITY})
    return Relation(poly, (rows, columns), [(UNITY, left, relation, right)])


def transposed(words: Words, relation: Relation) -> Relation:
    return Relation(
        words.transposed(relation.poly), relation.shape[::-1], [(UNITY, "", relation, "")], "transpose"
    )


def conjugated(k: Normaliser, relation: Relation) -> Relation:
    poly = k.normal(call("conj", relation.term or k.term(relation.poly, relation.shape)))
    return Relation(poly, relation.shape, [(UNITY, "", relation, "")], "conj")


def traced(words: Words, relation: Relation) -> Relation:
    return Relation(
        words.trace(relation.poly, relation.shape[0]), SCALAR, [(UNITY, "", relation, "")], "trace"
    )


def steps_for(words: Words, roots: Iterable[Relation]) -> list[Step]:
    """The steps that establish the roots, and no others."""
    used: set[Relation] = set()
    stack = list(roots)
    while stack:
        relation = stack.pop()
        if relation not in used:
            used.add(relation)
            stack += [*relation.needs, *(source for _, _, source, _ in relation.multiples)]
    steps: list[Step] = []
    terms: dict[Relation, Term] = {}
    for relation in sorted(used, key=lambda r: r.serial):
        if relation.step or (relation.term and not relation.multiples):
            steps += [relation.step] if relation.step and relation.step not in steps else []
            terms[relation] = relation.term or zero(SCALAR)
        else:
            evidence = _evidence(words, relation, terms)
            terms[relation] = relation.term or evidence
            steps.append(Step("combination", (terms[relation], evidence)))
    return steps


def _evidence(words: Words, relation: Relation, terms: dict[Relation, Term]) -> Term:
    parts = []
    for c, left, source, right in relation.multiples:
        scale = [] if not isinstance(c, Ratio) and c == 1 else [words.scalar_term(c)]
        before, after = ([words.meaning[letter] for letter in word] for word in (left, right))
        part = mul(*scale, *before, terms[source], *after)
        # A scalar relation that cleared the coefficient of the identity.
        lacks_identity = part.shape != relation.shape and not relation.operator
        parts.append(mul(part, words.word_term("", relation.shape)) if lacks_identity else part)
    return call(relation.operator, add(*parts)) if relation.operator else add(*parts)

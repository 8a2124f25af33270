"""Testing a claim on a stream of instances."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations
from random import Random

from deriv.exact import matrices, values
from deriv.exact.choosing import choose
from deriv.exact.evaluate import Instance, shape_at
from deriv.exact.instances import Choice
from deriv.exact.letters import index_spans, size_letters
from deriv.exact.matrices import Ball, Diverges, Mat, TooLarge, Undefined, Untestable
from deriv.exact.problem import degree
from deriv.exact.properties import FULL_RANK, Draws
from deriv.exact.scaling import LARGEST_ORDER, Scaled, scaled_down
from deriv.terms.build import adjoint, mul, number, sub, symbols
from deriv.terms.claims import Claim, Fact
from deriv.terms.sizes import SCALAR, Name
from deriv.terms.tree import FIRST_GIVEN, RANGED, Term, subterms

SHARP = Ball(2) ** -20  # an enclosure of a difference that is wider than this, for its sides, shows nothing
LAST_INDEX = 12
WASTE = 400  # work on draws that meet no equation, for each attempt that is allowed
MOST_WORK = 300_000  # for all the instances of one claim
Sizes = dict[Name, int]
Rounded = tuple[frozenset[Term], frozenset[Term]]  # on each side, the numbers that were rounded


@dataclass
class Trial:
    """One instance that meets the facts. `broken_at` is an outcome at which the claim fails."""

    choice: Choice
    instance: Instance
    broken_at: int | None


class Tester:
    """Seeded, so that a claim gets the same instances on every run and machine."""

    def __init__(self, claim: Claim, rounded: Rounded | None = None) -> None:
        scaled = scaled_down(claim)
        self.untestable = None if scaled else f"exact instances have at most {LARGEST_ORDER} rows and columns"
        if claim.relation != "=" and claim.lhs.shape[0] != claim.lhs.shape[1]:
            self.untestable = "only square matrices are ordered"
        self.scaled = scaled or Scaled(claim, {}, True)
        self.claim, self.rounded = claim, rounded
        claim = self.scaled.claim
        self.rng = Random(0)
        parts = list(subterms(*claim.terms()))
        self.indices = index_spans(claim.terms(), (claim.lhs, claim.rhs))
        self.letters = [name for name in size_letters(claim.terms()) if name not in self.indices]
        self.attempts = self.work = self.wasted = 0
        self.largest = LARGEST_ORDER  # of a size; lowered when an instance takes too much work
        self.passed: list[Sizes] = []
        self.facts_met = False  # by some instance, even if a side of the claim had no value there
        self.is_general = False  # some instance that passed was Gaussian only where it had to be
        self.proviso: str | None = None  # what failed on an instance that met the facts, and so gave no value
        self._misfits: set[tuple[int, ...]] = set()  # sizes at which some rank cannot be full
        self._full_rank = _of_full_rank(parts, claim.facts)
        # With these, work grows like a high power of the sizes, so the first instances are small.
        self._is_costly = len(self.letters) > 2 and any(p.op in RANGED or p.op == "grad" for p in parts)
        self._counts_ranks = any(part.op == "rank" for part in parts)
        self.has_corners = bool(self.indices) or self._counts_ranks  # it may fail on few of its instances
        # Eigenvalues are compared only where they are real.
        self._needs_real = any(part.op == "eig" for part in parts) and claim.relation != "="

    def run(self, wanted: int, attempts: int, is_patient: bool = False) -> Trial | None:
        """Go on until `wanted` instances have passed or `attempts` were drawn; give one that fails.

        Unless it is patient, it also stops once much work has gone into draws that miss the hypotheses.
        """
        while len(self.passed) < wanted and self.attempts < attempts and not self._exhausted():
            if self.wasted > WASTE * attempts and not is_patient:
                break
            self.attempts += 1
            turn = len(self.passed) + (self.attempts - len(self.passed)) // 6
            draws = Draws(
                self.rng,
                (9, 9, 5, 2, 9, 1)[turn % 6],
                singular=turn % 3 == 2,
                extreme=turn >= 8 and turn % 4 > 0,
            )
            if self._counts_ranks and turn % 2:  # ranks drop further where the zeros meet
                draws = Draws(self.rng, 2, sparse=True)
            trial = self.attempt(
                self._sizes(turn), draws, vary_plan=self.attempts > 3 and self.attempts % 2 == 0
            )
            if trial and trial.broken_at is not None:
                return trial
            if trial:
                self.passed.append(trial.choice.sizes)
                self.is_general |= trial.choice.is_general
        return None

    @property
    def is_guessing(self) -> bool:
        """Whether some hypothesis is linear in none of its symbols. Its instances are then untypical."""
        sides = (fact.terms for fact in self.claim.facts if fact.kind == "=")
        stated = (fact.terms[0] for fact in self.claim.facts if fact.kind == "=" and fact.terms[0].complex)
        if any(t.op in FIRST_GIVEN and any(a.args for a in t.args) for t in stated):
            return True  # it may ask for a covariance with a conjugate, which is not solved for
        sides = (pair for pair in sides if not _says_orthonormal(*pair))
        residuals = (sub(*pair) for pair in sides if not any(x.random for x in symbols(*pair)))
        return any(
            all(degree(r, [x], through_moments=True) > 1 for x in symbols(r)) for r in residuals if symbols(r)
        )

    def _exhausted(self) -> bool:
        if self.work > MOST_WORK and not self.passed:
            self.untestable = self.untestable or "the budget for exact evaluation ran out"
        return bool(self.untestable) or self.work > MOST_WORK

    def breaks_when_small(self, attempts: int) -> bool:
        """Tiny instances hit the special values, such as a zero determinant, that larger ones never do."""
        for attempt in range(attempts):
            sizes = {name: 1 + (attempt % 4 == 3) * self.rng.randint(0, 1) for name in self.letters}
            trial = self.attempt(sizes, Draws(self.rng, 1, singular=True), vary_plan=False)
            if trial and trial.broken_at is not None:
                return True
        return False

    def _sizes(self, turn: int) -> Sizes:
        """Distinct sizes first, since some false identities hold when sizes are equal or small."""
        count = len(self.letters)
        cheap = self.work < 200 * len(self.passed)
        for attempt in range(60):
            if turn < 3 and self._is_costly and attempt < 25 and (turn != 1 or count > 3):
                start = self.rng.randrange(3)
                drawn = [2 + (start + k) % (2 + turn % 2) for k in range(count)]
            elif turn < 2 and attempt < 25 and count <= 5:
                low = 2 + (turn == 0 if count == 1 else turn == 1 and count == 2)
                drawn = self.rng.sample(range(low, low + count), count)
            elif turn % 12 == 7 and cheap and attempt < 25:
                drawn = [self.rng.randint(6, 10) for _ in self.letters]
            else:
                drawn = [
                    self.rng.randint(1, (3, 4, 4, 5 if count < 3 else 3)[turn % 4]) for _ in self.letters
                ]
            sizes = {name: min(value, self.largest) for name, value in zip(self.letters, drawn, strict=True)}
            if (key := tuple(sizes.values())) not in self._misfits and self.ranks_fit(sizes):
                return sizes
            self._misfits.add(key)
        return dict.fromkeys(self.letters, 1 + turn % 3)

    def ranks_fit(self, sizes: Sizes) -> bool:
        """A cheap bound on ranks, which spares draws at sizes where an inverse cannot exist."""
        if not self._full_rank:
            return True
        ranks: dict[Term, int] = {}

        def rank(term: Term) -> int:
            if term not in ranks:
                bound = min(shape_at(term, sizes))
                if term.op in ("mul", "named", "transpose", "neg") and term.shape != SCALAR:
                    bound = min(rank(arg) for arg in term.args if arg.shape != SCALAR)
                elif term.op == "add":
                    bound = min(bound, sum(map(rank, term.args)))
                ranks[term] = bound
            return ranks[term]

        return all(rank(term) == shape_at(term, sizes)[side] for term, side in self._full_rank)

    def attempt(self, sizes: Sizes, draws: Draws, vary_plan: bool) -> Trial | None:
        try:
            lhs, _, rhs, facts = self.scaled.claim
            trial = self.judged(choose((lhs, rhs), facts, self._with_indices(sizes), draws, vary_plan))
            if trial.broken_at is not None and not self.scaled.is_faithful:
                self.passed.clear()
                raise Untestable("it fails at smaller sizes, but a number in it may depend on the sizes")
            return trial
        except Undefined as reason:
            self.wasted += draws.wasted
            self.proviso = str(reason) if isinstance(reason, Diverges) else self.proviso
            return None
        except Untestable as reason:
            if isinstance(reason, TooLarge) and max(sizes.values(), default=1) > 1:
                self.work += MOST_WORK // 5
                self.largest = min(2, max(sizes.values()) - 1)
                return None
            if isinstance(reason, TooLarge) and self.passed:  # other values may be milder
                self.work += MOST_WORK // 5
                return None
            self.untestable = str(reason)
            return None

    def _with_indices(self, sizes: Sizes) -> Sizes:
        chosen = dict(sizes)
        for name, spans in self.indices.items():
            known = [
                (a.value(sizes), b.value(sizes)) for a, b in spans if sizes.keys() >= {*a.names, *b.names}
            ]
            first, last = max([1, *(a for a, _ in known)]), min([b for _, b in known], default=3)
            if first > last:
                raise Undefined
            chosen[name] = self.rng.randint(first, min(last, first + LAST_INDEX))
        return chosen

    def judged(self, choice: Choice) -> Trial:
        try:
            instance = choice.instance()
        except Undefined:
            self.wasted += choice.work
            raise
        self.facts_met = True
        readers = [instance.anew(instance.sizes) for _ in self.rounded] if self.rounded else [instance] * 2
        for reader, numbers in zip(readers, self.rounded or (), strict=False):
            reader.rounded = numbers
        sides = list(zip(readers, choice.problem.terms, strict=True))
        try:
            for outcome in range(len(instance.law.outcomes) if any(t.random for _, t in sides) else 1):
                if not self._may_hold(*(reader.value(side, outcome) for reader, side in sides)):
                    return Trial(choice, instance, outcome)
        finally:
            self.work += max(reader.work for reader in readers)
        return Trial(choice, instance, None)

    def _may_hold(self, lhs: Mat, rhs: Mat) -> bool:
        """False only where it certainly fails. Raises Undefined if the enclosures are too wide to tell."""
        gap, relation = matrices.plus(lhs, -rhs), self.claim.relation
        if self._needs_real and not all(matrices.may_vanish(values.imaginary_part(a)) for a in (lhs, rhs)):
            raise Undefined
        if not (
            matrices.may_vanish(gap) if relation == "=" else matrices.may_be_definite(gap, relation == ">")
        ):
            return False
        if not matrices.is_rational(gap) and not self.rounded:
            scale = 1 + max(abs(Ball(x).mid()) for x in (*lhs.entries(), *rhs.entries()))
            if not all(Ball(x).rad() < SHARP * scale for x in gap.entries()):
                raise Undefined
        return True

    def special_sizes(self) -> list[tuple[Name, Name | None]]:
        """Pairs of sizes that were equal, and single ones that were 1, wherever the claim had a value."""
        if self.largest < LARGEST_ORDER:
            return []
        letters = [name for name in self.letters if all(name in sizes for sizes in self.passed)]
        ones = [name for name in letters if all(sizes[name] == 1 for sizes in self.passed)]
        pairs = combinations((name for name in letters if name not in ones), 2)
        equal = [(a, b) for a, b in pairs if all(sizes[a] == sizes[b] for sizes in self.passed)]
        return [*((name, None) for name in ones), *equal]


def _says_orthonormal(gram: Term, unit: Term) -> bool:
    """Whether they are X^T X, or X X^T, and the identity. Draws reach all the solutions of that."""
    is_unit = unit.op == "identity" or unit is number(1)
    lone = symbols(gram)
    return (
        is_unit
        and len(lone) == 1
        and gram in (mul(adjoint(lone[0]), lone[0]), mul(lone[0], adjoint(lone[0])))
    )


def _of_full_rank(parts: Sequence[Term], facts: Sequence[Fact]) -> list[tuple[Term, int]]:
    """Terms whose rank must be their number of rows (0) or columns (1), and at some sizes cannot be."""
    found = [(part.args[0], 0) for part in parts if part.op == "inverse"]
    found += [(terms[0], int(kind == "full column rank")) for kind, terms in facts if kind in FULL_RANK]
    found += [(terms[0], 0) for kind, terms in facts if kind == "=" and terms[1].op == "identity"]
    return [
        (term, side)
        for term, side in found
        if term.op not in ("sym", "csym") or term.shape[0] != term.shape[1]
    ]

"""Testing a claim on a stream of instances, and shrinking one that breaks it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations, product
from random import Random

from deriv.exact import matrices
from deriv.exact.choosing import choose
from deriv.exact.evaluate import Instance, shape_at
from deriv.exact.instances import Choice
from deriv.exact.matrices import Exact, Mat, TooLarge, Undefined, Untestable
from deriv.exact.problem import Unknown, degree, size_letters
from deriv.exact.properties import FULL_RANK, Draws, free_places
from deriv.terms.build import sub, symbols
from deriv.terms.claims import Claim, Fact
from deriv.terms.sizes import SCALAR, Name
from deriv.terms.tree import Term, subterms

LARGEST_ORDER = 64
MOST_SHRINKING = 20_000
MOST_WORK = 300_000  # for all the instances of one claim
Sizes = dict[Name, int]


@dataclass
class Trial:
    """One instance that meets the facts. `broken_at` is an outcome at which the claim fails."""

    choice: Choice
    instance: Instance
    broken_at: int | None


class Tester:
    """Seeded, so that a claim gets the same instances on every run and machine."""

    def __init__(self, claim: Claim, rounded: bool = False) -> None:
        self.claim, self.rounded = claim, rounded
        self.rng = Random(0)
        parts = list(subterms(*claim.terms()))
        self.letters = size_letters(claim.terms())
        self.attempts = self.work = 0
        self.largest = LARGEST_ORDER  # of a size; lowered when an instance takes too much work
        self.passed: list[Sizes] = []
        self.facts_met = False  # by some instance, even if a side of the claim had no value there
        self.untestable: str | None = None
        self._full_rank = _of_full_rank(parts, claim.facts)
        known = "sym random num decimal size identity zero ones unit named add mul neg transpose inverse pinv"
        known += " trace det abs sqrt log exp norm div power block expect var cov grad sum limit apply"
        for part in parts:
            if part.op not in known.split():
                self.untestable = f"`{part.op}` has no exact value"
        if any(size.const > LARGEST_ORDER for part in parts for size in part.shape):
            self.untestable = f"exact instances have at most {LARGEST_ORDER} rows and columns"

    def run(self, wanted: int, attempts: int) -> Trial | None:
        """Go on until `wanted` instances have passed or `attempts` were drawn; give one that fails."""
        while len(self.passed) < wanted and self.attempts < attempts and not self._exhausted():
            self.attempts += 1
            turn = len(self.passed) + (self.attempts - len(self.passed)) // 6
            draws = Draws(
                self.rng,
                (9, 9, 5, 2, 9, 1)[turn % 6],
                singular=turn % 3 == 2,
                extreme=turn >= 8 and turn % 4 > 0,
            )
            trial = self._try(
                self._sizes(turn), draws, vary_plan=self.attempts > 3 and self.attempts % 2 == 0
            )
            if trial and trial.broken_at is not None:
                return trial
            if trial:
                self.passed.append(trial.choice.sizes)
        return None

    @property
    def is_guessing(self) -> bool:
        """Whether some hypothesis is linear in none of its symbols. Its instances are then untypical."""
        sides = (fact.terms for fact in self.claim.facts if fact.kind == "=")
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
            trial = self._try(sizes, Draws(self.rng, 1, singular=True), vary_plan=False)
            if trial and trial.broken_at is not None:
                return True
        return False

    def _sizes(self, turn: int) -> Sizes:
        """Distinct sizes first, since some false identities hold when sizes are equal or small."""
        count = len(self.letters)
        cheap = self.work < 200 * len(self.passed)
        for attempt in range(200):
            if turn < 2 and attempt < 100 and count <= 5:
                low = 2 + (turn == 0 if count == 1 else turn == 1 and count == 2)
                values = self.rng.sample(range(low, low + count), count)
            elif turn % 12 == 7 and cheap and attempt < 100:
                values = [self.rng.randint(6, 10) for _ in self.letters]
            else:
                values = [
                    self.rng.randint(1, (3, 4, 4, 5 if count < 3 else 3)[turn % 4]) for _ in self.letters
                ]
            sizes = {name: min(value, self.largest) for name, value in zip(self.letters, values, strict=True)}
            if self._ranks_fit(sizes):
                return sizes
        return dict.fromkeys(self.letters, 1 + turn % 3)

    def _ranks_fit(self, sizes: Sizes) -> bool:
        """A cheap bound on ranks, which spares draws at sizes where an inverse cannot exist."""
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

    def _try(self, sizes: Sizes, draws: Draws, vary_plan: bool) -> Trial | None:
        try:
            return self._judge(
                choose((self.claim.lhs, self.claim.rhs), self.claim.facts, sizes, draws, vary_plan)
            )
        except Undefined:
            return None
        except Untestable as reason:
            if isinstance(reason, TooLarge) and max(sizes.values(), default=1) > 1:
                self.work += MOST_WORK // 5
                self.largest = min(2, max(sizes.values()) - 1)
                return None
            self.untestable = str(reason)
            return None

    def _judge(self, choice: Choice) -> Trial:
        instance = choice.instance()
        self.facts_met = True
        if self.rounded:
            instance = instance.anew(instance.sizes, rounded=True)
        lhs, rhs = choice.problem.terms
        broken_at = None
        for outcome in range(len(instance.law.outcomes) if lhs.random or rhs.random else 1):
            gap = matrices.plus(instance.value(lhs, outcome), -instance.value(rhs, outcome))
            relation = self.claim.relation
            if not (
                matrices.may_vanish(gap)
                if relation == "="
                else matrices.may_be_definite(gap, relation == ">")
            ):
                broken_at = outcome
                break
        self.work += instance.work
        return Trial(choice, instance, broken_at)

    def special_sizes(self) -> list[tuple[Name, Name | None]]:
        """Pairs of sizes that were equal, and single ones that were 1, wherever the claim had a value."""
        if self.largest < LARGEST_ORDER:
            return []
        letters = [name for name in self.letters if all(name in sizes for sizes in self.passed)]
        ones = [name for name in letters if all(sizes[name] == 1 for sizes in self.passed)]
        pairs = combinations((name for name in letters if name not in ones), 2)
        equal = [(a, b) for a, b in pairs if all(sizes[a] == sizes[b] for sizes in self.passed)]
        return [*((name, None) for name in ones), *equal]

    def shrink(self, trial: Trial) -> Trial:
        """The smallest sizes first, then the smallest entries."""
        for sizes, spread in self._smaller(trial):
            smaller = self._try(
                sizes, Draws(self.rng, spread, singular=self.rng.random() < 0.3), vary_plan=False
            )
            if smaller and smaller.broken_at is not None:
                trial = smaller
                break
        budget = iter(range(min(150, MOST_SHRINKING // max(1, trial.instance.work))))
        for unknown in trial.choice.problem.unknowns:
            improved = True
            while improved:
                improved = False
                for value, _ in zip(_simpler(trial.choice, unknown), budget, strict=False):
                    if better := self._with(trial, unknown, value):
                        trial, improved = better, True
                        break
        return trial

    def _smaller(self, trial: Trial) -> Iterator[tuple[Sizes, int]]:
        found = [trial.choice.sizes.get(name, 2) for name in self.letters]
        ranges = [range(1, min(size, 3) + 1) for size in found] if len(found) <= 6 else []
        options = sorted(product(*ranges), key=sum)[:12] if ranges else [(1,) * len(found)]
        for values in dict.fromkeys(
            [*options, *((k,) * len(found) for k in (2, 3) if k <= max(found, default=0)), tuple(found)]
        ):
            sizes = dict(zip(self.letters, values, strict=True))
            if self._ranks_fit(sizes):
                yield from ((sizes, spread) for spread in (1, 1, 2, 2, 3))

    def _with(self, trial: Trial, unknown: Unknown, value: Mat) -> Trial | None:
        before = trial.choice[unknown]
        trial.choice[unknown] = value
        try:
            changed = self._judge(trial.choice)
            if changed.broken_at is not None:
                return changed
        except (Undefined, Untestable):
            pass
        trial.choice[unknown] = before
        return None


def _of_full_rank(parts: Sequence[Term], facts: Sequence[Fact]) -> list[tuple[Term, int]]:
    """Terms whose rank must be their number of rows (0) or columns (1), and at some sizes cannot be."""
    found = [(part.args[0], 0) for part in parts if part.op == "inverse"]
    found += [(terms[0], int(kind == "full column rank")) for kind, terms in facts if kind in FULL_RANK]
    return [(term, side) for term, side in found if term.op != "sym" or term.shape[0] != term.shape[1]]


def _weight(a: Mat) -> int:
    return sum(int(abs(x.p)) * 2 + (x < 0) + 4 * (int(x.q) - 1) for x in a.entries())


def _simpler(choice: Choice, unknown: Unknown) -> Iterator[Mat]:
    value = choice[unknown]
    rows, columns = value.nrows(), value.ncols()
    candidates = [Exact(rows, columns), matrices.tabulate(rows, columns, lambda i, j: int(i == j))]
    for group in free_places(rows, columns, choice.properties(unknown)) if rows * columns <= 16 else ():
        for entry in (0, 1, -1, 2):
            candidates.append(Exact(value))
            for place in group:
                candidates[-1][place] = entry
    weight = _weight(value)
    return iter({str(a): a for a in candidates if _weight(a) < weight}.values())

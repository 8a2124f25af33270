"""Overlaps of the rules with the variables that stand for traces and inner products."""

from __future__ import annotations

from deriv.search.atoms import present
from deriv.search.completion import waist
from deriv.search.prover import Goal, Prover
from deriv.search.relations import multiple, traced
from deriv.terms.sizes import ONE

MOST_RULES, MOST_VARIABLES = 40, 60


def relate_cycles(prover: Prover, goal: Goal) -> None:
    k = prover.k
    cycles = [v for v in present(goal.remainder) if v in k.cycles]
    for v in list(k.cycles)[:MOST_VARIABLES] if cycles else ():
        prover.basis.rewrite_variable(v, every_way=True)
    for cycle in (k.cycles[v] for v in cycles):
        if k.meaning[cycle[0]].shape[0] == ONE:
            _produce_inner_product(prover, cycle)
        else:
            _lengthen_trace(prover, cycle)


def _lengthen_trace(prover: Prover, cycle: str) -> None:
    """Under a trace, a rule used backwards may lead further than any used forwards."""
    for rule in list(prover.basis.rules.values())[:MOST_RULES]:
        for word in rule.poly:
            start = (cycle * 2).find(word) if 0 < len(word) <= len(cycle) else -1
            rest = (cycle * 2)[start + len(word) : start + len(cycle)]
            if start >= 0 and len(rest) <= 2 and prover.once("trace", rule, rest):
                prover.basis.add(traced(prover.k, multiple(prover.k, "", rule, rest)))


def _produce_inner_product(prover: Prover, cycle: str) -> None:
    """A rule that holds a column times a row gives the inner product, when multiplied by the rest of it."""
    k = prover.k
    for rule in list(prover.basis.rules.values())[:MOST_RULES]:
        for word in rule.poly:
            for whole in (cycle, k.flip(cycle)) if (cut := waist(k, word)) else ():
                if whole.startswith(word[cut:]) and prover.once(
                    "row", rule, rest := whole[len(word) - cut :]
                ):
                    prover.basis.add(multiple(k, "", rule, rest))
                if whole.endswith(word[:cut]) and prover.once("column", rule, rest := whole[:-cut]):
                    prover.basis.add(multiple(k, rest, rule, ""))

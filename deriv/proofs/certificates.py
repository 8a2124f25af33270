"""The kernel's certificate, retold for a reader, for a claim that has no short chain."""

from __future__ import annotations

from collections.abc import Callable

from deriv.proofs.argument import Argument, Chain
from deriv.rules.context import Context
from deriv.rules.rule import Line, say
from deriv.terms.claims import Claim


def retold(claim: Claim, context: Context, is_certified: Callable[[Argument], bool]) -> Argument:
    return (Chain(claim.lhs, (Line(claim.rhs, (say("certificate"),), relation=claim.relation),)),)

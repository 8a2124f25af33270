"""Decimals that were rounded or cut short."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction
from itertools import combinations, islice

from deriv.terms.claims import Claim
from deriv.terms.tree import subterms

MOST_READINGS = 16


def printed(claim: Claim) -> list[str]:
    return [part.data for part in subterms(claim.lhs, claim.rhs) if part.op == "decimal"]


def simplest_between(low: Fraction, high: Fraction) -> Fraction:
    """The fraction of least denominator in the closed interval, by continued fractions."""
    whole = -(-low // 1)
    if whole <= high:
        return Fraction(whole)
    return whole - 1 + 1 / simplest_between(1 / (high - whole + 1), 1 / (low - whole + 1))


def stands_for(digits: str) -> Fraction:
    """The simplest fraction that is printed so, when rounded or cut short."""
    last_place = Fraction(1, 10 ** len(digits.partition(".")[2]))
    return simplest_between(
        Fraction(digits) - last_place / 2, Fraction(digits) + last_place * Fraction(999, 1000)
    )


def readings(claim: Claim) -> Iterator[dict[str, Fraction]]:
    """Guesses at the exact values: first that all were rounded, then that fewer and fewer were."""
    guesses = {
        digits: exact for digits in printed(claim) if (exact := stands_for(digits)) != Fraction(digits)
    }
    subsets = (chosen for count in range(len(guesses), 0, -1) for chosen in combinations(guesses, count))
    return ({digits: guesses[digits] for digits in chosen} for chosen in islice(subsets, MOST_READINGS))

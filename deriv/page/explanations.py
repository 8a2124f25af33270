"""Why a step that does not hold as it stands may be right all the same: each gives a `conditional`."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from deriv.notation.names import spelling
from deriv.notation.syntax import MOMENTS, ZERO, Node, contains, names, nodes, num, sym
from deriv.page import hypotheses, manners
from deriv.page.beliefs import GUESSED, Premise, Value
from deriv.page.candidates import BARE
from deriv.page.context import Finding
from deriv.page.conventions import looks_like_covariance, outside_moments
from deriv.page.inquiry import WORK, Inquiry
from deriv.page.readings import Reading, Setting
from deriv.page.screens import effort, needs_distribution
from deriv.page.substitutions import substitutions
from deriv.shapes.typed import Statement
from deriv.terms.sizes import ONE, Name

_PARAMETERS = (r"\beta", r"\theta")
_VECTOR_CAPITALS = frozenset("UVWXYZ")
_RATIOS = ((1, 2), (2, 1), (1, -1), (1, -2), (2, -1))
_RECENT = 8  # items of the page


def with_usual_symmetries(inquiry: Inquiry) -> Finding | None:
    return _with_symmetries(inquiry, usual=True)


def _with_symmetries(inquiry: Inquiry, usual: bool) -> Finding | None:
    inquiry.allow_more()
    for base, reading in inquiry.bases():
        premises = hypotheses.symmetries(inquiry.context, reading, inquiry.link, usual=usual)
        if premises and (finding := _guessed(inquiry, base.plus(*premises))):
            return finding
    return None


def with_usual_hypotheses(inquiry: Inquiry) -> Finding | None:
    inquiry.allow_more()
    for base, reading in inquiry.bases():
        for setting, said in _guesses(inquiry, base, reading):
            if finding := _guessed(inquiry, setting, *said):
                return finding
    return None


def _guesses(inquiry: Inquiry, base: Setting, reading: Reading) -> Iterator[tuple[Setting, tuple[str, ...]]]:
    """Settings with more hypotheses than `base`, each with what it assumes apart from its premises."""
    usual = hypotheses.symmetries(inquiry.context, reading, inquiry.link, usual=True)
    moments = _moments(inquiry, reading)
    structures = list(hypotheses.structures(inquiry.context, reading, inquiry.closure(base)))
    guesses = [[*moments, *usual], *([*usual, premise] for premise in structures[:4])]
    guesses[1:1] = [[*moments, *spreads] for spreads in hypotheses.named_spreads(reading, inquiry.link)]
    for kind in ("=", "orthogonal"):
        together = [premise for premise in structures if premise.statement.kind == kind]
        guesses += [together] * (len(together) > 1)
    if needs_distribution(reading.claim.terms()):
        guesses += [[*moments, *usual, *more] for more in hypotheses.distributions(reading)]
    yield from ((base.plus(*premises), ()) for premises in guesses if premises)
    yield from (
        (setting.plus(*usual), (text,)) for setting, text in hypotheses.sizes(reading, base, inquiry.link.rhs)
    )
    # An estimate varies, and so does what a covariance is taken of: held fixed, any step about it is 0 = 0.
    spreads = (node for node in nodes(*inquiry.roots) if node.kind in ("var", "cov"))
    varying = {arg.data for node in spreads for arg in node.args if arg.kind == "sym"}
    random = [
        term.data
        for term in reading.symbols.values()
        if term.op == "random" and term.data not in varying and r"\hat" not in spelling(term.data).accents
    ]
    for name in [
        name for name in random if name in _pulled_out(inquiry) or spelling(name).letter in _PARAMETERS
    ][:3]:
        yield base._replace(fixed=frozenset([name])).plus(*moments), (f"{name} is not random",)
    if any(contains(root, "grad") for root in inquiry.roots):
        yield base.plus(*usual).read(manners.TRANSPOSED), (manners.TRANSPOSED,)
    if _may_be_scalars(inquiry):
        yield base.read(manners.SCALARS), (manners.SCALARS,)
    if said := narrowed_to_vectors(inquiry, base):
        yield base.plus(*usual).read(manners.SMALL_VECTORS), said


def narrowed_to_vectors(inquiry: Inquiry, setting: Setting) -> tuple[str, ...]:
    """Capitals are taken for matrices, which may force small letters to be matrices too. Where it is as
    likely that such a capital is a vector, this says of which."""
    wide = inquiry.reading(setting)
    matrices = (
        [n for n, term in wide.symbols.items() if n.kind == "sym" and ONE not in term.shape] if wide else []
    )
    if all(spelling(node.data).capital for node in matrices):
        return ()
    if (narrow := inquiry.reading(setting.read(manners.SMALL_VECTORS))) is None:
        return ()
    usage = inquiry.context.usage
    capitals = [n.data for n in matrices if spelling(n.data).capital and ONE in narrow.symbols[n].shape]
    is_free = all(
        spelling(name).letter in _VECTOR_CAPITALS and not {name.stem} & (usage.rectangular | usage.square)
        for name in capitals
    )
    return tuple(f"{name} is a vector" for name in capitals) if is_free else ()


def _pulled_out(inquiry: Inquiry) -> set[Name]:
    """The symbols that stand outside every moment somewhere in the step."""
    return {name for root in inquiry.closure(inquiry.deep) for name in outside_moments(root)}


def _may_be_scalars(inquiry: Inquiry) -> bool:
    usage, closure = inquiry.context.usage, inquiry.closure(inquiry.widest)
    if any(contains(root, "transpose", "trace", "det", "block", "identity") for root in closure):
        return False
    summed = {node.data.letter for node in nodes(*closure) if node.kind == "sum"}
    return all(
        not spelling(name).bold
        and name.stem not in usage.transposed
        and (
            not spelling(name).capital
            or name.stem in usage.random | usage.scalars
            or spelling(name).letter in "XYZ"
            or sum(index.letter in summed for index in name.indices) == 2  # an entry, as in A_{ij}
        )
        for name in names(*closure)
    )


def generous(inquiry: Inquiry, base: Setting, with_moments: bool) -> Setting | None:
    """The setting with symmetric covariances, and perhaps with noise that is centred and uncorrelated."""
    reading = inquiry.reading(base)
    if reading is None or effort(reading.claim) > WORK // (
        4 if inquiry.link.is_first else 2 if base.values else 1
    ):
        return None
    usual = hypotheses.symmetries(inquiry.context, reading, inquiry.link, usual=True)
    setting = base.plus(*(p for p in usual if looks_like_covariance(p.statement.nodes[0].data)))
    moments = _moments(inquiry, reading) if with_moments else []
    if moments and len(spreads := list(hypotheses.named_spreads(reading, inquiry.link))) == 1:
        return base.plus(*moments, *spreads[0])
    return setting.plus(*moments) if moments or not with_moments else None


def _moments(inquiry: Inquiry, reading: Reading) -> list[Premise]:
    is_about_moments = any(contains(root, *MOMENTS) for root in inquiry.roots) or any(
        inquiry.customary(node) for node in nodes(*inquiry.roots)
    )
    return hypotheses.moments(reading, *inquiry.roots) if is_about_moments else []


def with_symmetric_parts(inquiry: Inquiry) -> Finding | None:
    """A step that only drops or adds a transpose says that something is symmetric."""
    premises = hypotheses.symmetric_parts(inquiry.link)
    if not premises or (reading := inquiry.reading(BARE)) is None:
        return None
    if not hypotheses.rotations(inquiry.context).isdisjoint(p.statement.nodes[0] for p in premises):
        return None
    said = tuple(premise.text for premise in premises)
    finding = Finding("conditional", f"it holds if {' and '.join(said)}", reading.claim, conditions=said)
    return finding if inquiry.reading(BARE.plus(*premises)) is not None else None


def with_zero_mean(inquiry: Inquiry) -> Finding | None:
    """A first equation between means of one symbol, such as E[x] = E[-x], tells its mean."""
    roots, present = inquiry.roots, names(*inquiry.roots)
    if not inquiry.link.is_first or len(present) != 1 or any(root.kind != "expect" for root in roots):
        return None
    if not all(node.kind in ("expect", "sym", "neg") for node in nodes(*roots)):
        return None
    centred = Statement("=", (Node("expect", [sym(present[0])]), ZERO))
    inquiry.allow_more()
    return _guessed(inquiry, BARE.plus(Premise(centred, GUESSED, f"{present[0]} has mean 0")))


def up_to_a_factor(inquiry: Inquiry) -> Finding | None:
    """In a chain that is set to 0, a constant factor may come or go."""
    link = inquiry.link
    if link.is_first or link.relation != "=" or link.chain[0] != ZERO:
        return None
    for left, right in _RATIOS:
        scaled = link._replace(
            lhs=Node("mul", [num(left), link.lhs]), rhs=Node("mul", [num(right), link.rhs])
        )
        if (finding := Inquiry(inquiry.context, scaled).upheld(briefly=True)) is not None:
            said = ("both sides are 0, as they differ by a constant factor", *finding.conditions)
            return Finding("conditional", f"it holds if {said[0]}", conditions=said)
    return None


def with_any_symmetry(inquiry: Inquiry) -> Finding | None:
    return _with_symmetries(inquiry, usual=False)


def with_unspoken_relation(inquiry: Inquiry) -> Finding | None:
    """The last defence of a step that no small edit mends. Fewer are tried for a first equation."""
    inquiry.allow_more()
    if (reading := inquiry.reading(inquiry.shallow)) is None:
        return None
    usual = hypotheses.symmetries(inquiry.context, reading, inquiry.link, usual=True)
    usual = [premise for premise in usual if looks_like_covariance(premise.statement.nodes[0].data)]
    for premises in hypotheses.relations(reading, inquiry.link.rhs, between_two=not inquiry.link.is_first):
        if premises and (finding := _guessed(inquiry, inquiry.shallow.plus(*usual, *premises))):
            return finding
    return None


def with_substitution(inquiry: Inquiry, reusing: bool = False) -> tuple[Finding, tuple[Value, ...]] | None:
    """The step may put in a value that was never written down, even for a symbol that had another."""

    block = inquiry.link.block

    def has_value(node: Node) -> bool:
        is_declared = node.kind == "sym" and inquiry.context.scope.term(node.data) is not None
        recent = (v for v in inquiry.reader.options(node) if v.part == block.part)
        return is_declared or any(not reusing or v.position > block.position - _RECENT for v in recent)

    if inquiry.relation != "=":
        return None
    inquiry.allow_more()
    for values in substitutions(inquiry.link, inquiry.closure(inquiry.deep), has_value):
        setting = Setting(values, inquiry.shallow.premises)
        for candidate in (Setting(values), setting):
            if finding := _guessed(inquiry, candidate):
                return finding, values
    return None


def with_vanishing_terms(inquiry: Inquiry) -> Finding | None:
    premise, reading = hypotheses.vanishing(inquiry.link), inquiry.reading(BARE)
    if premise is None or reading is None:
        return None
    finding = Finding("conditional", f"it holds if {premise.text}", reading.claim, conditions=(premise.text,))
    return _guessed(inquiry, BARE.plus(premise)) or replace(finding, notes=inquiry.notes(reading))


def _guessed(inquiry: Inquiry, setting: Setting, *said: str) -> Finding | None:
    return inquiry.attempt(setting, said) if inquiry.test(setting) else None

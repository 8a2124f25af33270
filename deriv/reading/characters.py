"""The TeX spelling of the characters that people paste into formulas."""

from __future__ import annotations

import unicodedata
from functools import lru_cache

# Each entry is one character followed by its spelling.
_SYMBOLS = {
    entry[0]: entry[1:]
    for entry in r"""
    −- –- —- ‐- ‑- ’' ‘' ′' ´' ʹ' ″'' ∗* ⁄/ ∕/ ÷/ ∣| ≔:= ≕=: ×\times ⨯\times ·\cdot ⋅\cdot ∙\cdot •\cdot
    ±\pm ∓\mp ≤\leq ≥\geq ⩽\leq ⩾\geq ≠\neq ≈\approx ≡\equiv ≜\triangleq ≝\triangleq ∼\sim ≃\simeq ∝\propto
    ⪰\succeq ⪯\preceq ≽\succeq ≼\preceq ≻\succ ≺\prec ∈\in ∉\notin ⊂\subset ⊆\subseteq ∑\sum ∏\prod ∫\int
    ∂\partial ∇\nabla √\sqrt ∞\infty →\to ←\leftarrow ↦\mapsto ⇒\Rightarrow ⟹\Rightarrow ⇔\Leftrightarrow
    ⟺\Leftrightarrow ⊤\top ⊺\top ⊥\perp ⟂\perp †\dagger ‖\| ∥\| ⟨\langle ⟩\rangle 〈\langle 〉\rangle
    …\ldots ⋯\cdots ⋮\vdots ⋱\ddots ⊗\otimes ⊕\oplus ⊙\odot ∘\circ ∀\forall ∃\exists ∴\therefore ∵\because
    ℓ\ell ε\varepsilon ϵ\epsilon φ\varphi ϕ\phi ϑ\vartheta ϱ\varrho ς\varsigma µ\mu ∆\Delta ⋆\star
    ℜ\Re ℑ\Im ½\frac{1}{2} ⅓\frac{1}{3} ⅔\frac{2}{3} ¼\frac{1}{4} ¾\frac{3}{4}
    """.split()  # noqa: SIM905
}
GREEK = frozenset(
    """alpha beta gamma delta epsilon varepsilon zeta eta theta vartheta iota kappa lambda mu nu xi pi rho
    varrho sigma tau upsilon phi varphi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi
    Omega""".split()  # noqa: SIM905
)
_LATIN_TWINS = str.maketrans("ΑΒΕΖΗΙΚΜΝΟΡΤΧο", "ABEZHIKMNOPTXo")
_ACCENTS = {
    "\u0302": r"\hat",
    "\u0303": r"\tilde",
    "\u0304": r"\bar",
    "\u0305": r"\bar",
    "\u0307": r"\dot",
    "\u20d7": r"\vec",
}
_FONTS = {
    "DOUBLE-STRUCK": r"\mathbb",
    "SCRIPT": r"\mathcal",
    "FRAKTUR": r"\mathfrak",
    "BLACK-LETTER": r"\mathfrak",
    "BOLD": r"\mathbf",
    "SANS-SERIF": r"\mathsf",
}

SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻⁽⁾ⁿⁱᵀᵗᵏᴴ"
SUBSCRIPTS = "₀₁₂₃₄₅₆₇₈₉₊₋ₐₑₒₓₕₖₗₘₙₚₛₜᵢⱼᵣᵤᵥ"
COMBINING = "".join(_ACCENTS)


@lru_cache(maxsize=1024)
def spelling(text: str) -> str:
    """TeX for one character, for a letter with its accent, or for a run of raised or lowered ones."""
    if text in _SYMBOLS:
        return _SYMBOLS[text]
    for script, members in (("^", SUPERSCRIPTS), ("_", SUBSCRIPTS)):
        if text[0] in members:
            return script + "{" + unicodedata.normalize("NFKC", text).replace("−", "-") + "}"
    parts = unicodedata.normalize("NFD", text)
    if len(parts) > 1 and parts[-1] in _ACCENTS:
        return _ACCENTS[parts[-1]] + "{" + spelling(parts[:-1]) + "}"
    name = unicodedata.name(text[0], "")
    plain = unicodedata.normalize("NFKC", text).translate(_LATIN_TWINS)
    if plain != text and len(plain) == 1:
        font = next((command for word, command in _FONTS.items() if word in name), None)
        return font + "{" + spelling(plain) + "}" if font else spelling(plain)
    if name.startswith("GREEK"):
        letter = name.split()[-1].lower().replace("lamda", "lambda")
        letter = letter.capitalize() if "CAPITAL" in name else letter
        return "\\" + letter if letter in GREEK else text
    return text

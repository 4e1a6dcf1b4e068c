"""Unicode characters and the LaTeX math commands that print them."""

_PAIRS = """
α alpha β beta γ gamma δ delta ϵ epsilon ε varepsilon ζ zeta η eta θ theta ϑ vartheta ι iota κ kappa
λ lambda μ mu ν nu ξ xi π pi ρ rho ϱ varrho σ sigma ς varsigma τ tau υ upsilon ϕ phi φ varphi χ chi ψ psi
ω omega Γ Gamma Δ Delta Θ Theta Λ Lambda Ξ Xi Π Pi Σ Sigma Υ Upsilon Φ Phi Ψ Psi Ω Omega
≤ leq ≥ geq ≠ neq ≈ approx ≡ equiv ∼ sim ∝ propto ≪ ll ≫ gg × times · cdot ± pm ∓ mp ÷ div
∞ infty ∂ partial ∇ nabla ∑ sum ∏ prod ∫ int √ surd ∈ in ∉ notin ⊂ subset ∩ cap ∪ cup ∅ emptyset ∀ forall
→ rightarrow ← leftarrow ↔ leftrightarrow ⇒ Rightarrow ↑ uparrow ↓ downarrow
ℓ ell ′ prime ∗ ast ⋆ star ∘ circ … ldots † dagger ✓ checkmark
"""
_WORDS = _PAIRS.split()

COMMAND_OF = dict(zip(_WORDS[::2], _WORDS[1::2], strict=True))
CHARACTER_OF = {command: character for character, command in COMMAND_OF.items()} | {
    "le": "≤",
    "ge": "≥",
    "ne": "≠",
    "to": "→",
    "dots": "…",
}

SUBSCRIPT_OF = dict(zip("0123456789+−=()aehijklmnoprstuvx", "₀₁₂₃₄₅₆₇₈₉₊₋₌₍₎ₐₑₕᵢⱼₖₗₘₙₒₚᵣₛₜᵤᵥₓ", strict=True))
SUPERSCRIPT_OF = dict(zip("0123456789+−=()in", "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻⁼⁽⁾ⁱⁿ", strict=True))

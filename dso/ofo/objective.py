"""The two terms of the operator's objective, max(l) + b (pᵀl − p_refᵀl)².

Source: the upper level of Yu et al., arXiv 2605.26901.
"""

import numpy as np

from dso.signals import Floats


def soft_maximum(load_kw: Floats, temperature_kw: float) -> tuple[Floats, Floats]:
    """Return τ log Σ exp(l / τ) along the last axis, and its gradient. It exceeds the maximum by τ log n at most."""
    peak = load_kw.max(axis=-1, keepdims=True)
    weights = np.exp((load_kw - peak) / temperature_kw)
    total = weights.sum(axis=-1, keepdims=True)
    return (peak + temperature_kw * np.log(total))[..., 0], weights / total


def cost_deviation(price: Floats, reference_price: Floats, load_kw: Floats) -> Floats:
    """Return (p − p_ref)ᵀl along the last axis, on the paper's scale: four times the money, whatever the slots."""
    return np.sum((price - reference_price) * load_kw, axis=-1) * cost_scale(load_kw.shape[-1])


def cost_scale(slots: int) -> float:
    """Return the factor that brings a sum over these slots to the paper's 96."""
    return 96 / slots

"""Entropy, dilution index and COMIC for particle simulations of mixing."""

from pe_core.criteria import aic, comic
from pe_core.entropy import (
    consistent_entropy,
    differential_entropy,
    dilution_index,
    discrete_entropy,
)

__version__ = "0.1.0"

__all__ = [
    "aic",
    "comic",
    "consistent_entropy",
    "differential_entropy",
    "dilution_index",
    "discrete_entropy",
]

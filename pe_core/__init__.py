"""Entropy, dilution index and COMIC for particle simulations of mixing."""

from pe_core.criteria import aic, comic
from pe_core.ensemble import ensemble
from pe_core.entropy import (
    consistent_entropy,
    differential_entropy,
    dilution_index,
    discrete_entropy,
)
from pe_core.finite_difference import mse_at, solve_fd
from pe_core.point_source import simulate_mtpt, simulate_pt
from pe_core.random_walk import walk_particles
from pe_core.shear_flow import simulate_shear_flow, solve_shear_profile
from pe_core.transfer import transfer_mass

__version__ = "0.1.0"

__all__ = [
    "aic",
    "comic",
    "consistent_entropy",
    "differential_entropy",
    "dilution_index",
    "discrete_entropy",
    "ensemble",
    "mse_at",
    "simulate_mtpt",
    "simulate_pt",
    "simulate_shear_flow",
    "solve_fd",
    "solve_shear_profile",
    "transfer_mass",
    "walk_particles",
]

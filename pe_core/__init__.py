"""Entropy, dilution index and COMIC for particle simulations of mixing."""

from pe_core.bandwidth_estimate import estimate_bandwidth
from pe_core.cloud import estimate_dilution_index
from pe_core.comparison import compare_models
from pe_core.criteria import aic, comic, computational_entropy
from pe_core.dilution import measure_dilution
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
    "compare_models",
    "computational_entropy",
    "consistent_entropy",
    "differential_entropy",
    "dilution_index",
    "discrete_entropy",
    "ensemble",
    "estimate_bandwidth",
    "estimate_dilution_index",
    "measure_dilution",
    "mse_at",
    "simulate_mtpt",
    "simulate_pt",
    "simulate_shear_flow",
    "solve_fd",
    "solve_shear_profile",
    "transfer_mass",
    "walk_particles",
]

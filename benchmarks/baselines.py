"""The symmetric collision step as one would write it with SciPy, and in full as a reference."""

import math
from collections.abc import Callable

import numpy as np
from scipy.spatial import cKDTree
from scipy.spatial.distance import cdist

from pe_core._checks import Array


def _step(multiply: Callable[[Array], Array], masses: Array) -> Array:
    norm = multiply(np.ones((len(masses), 1))) ** -0.5
    first = norm * multiply(np.hstack([norm, norm * masses]))
    outflow, received = first[:, :1], first[:, 1:]
    parts = math.ceil(outflow.max() / 2)
    for part in range(parts):
        if part:
            received = norm * multiply(norm * masses)
        masses = masses + (received - outflow * masses) / (2 * parts)
    return masses


def kd_tree_step(x: Array, masses: Array, diffusion: float | Array, dt: float) -> Array:
    """Return the step from a k-d tree and a sparse matrix, with a cut-off of 4h."""
    tree, variance = cKDTree(x), 4 * dt * np.asarray(diffusion)
    kernel = tree.sparse_distance_matrix(tree, 4 * variance.max() ** 0.5, output_type="coo_matrix")
    spread = variance[kernel.row] + variance[kernel.col] if variance.ndim else 2 * variance
    kernel.data = np.exp(-(kernel.data**2) / spread)
    # For so few products, converting the matrix to CSR costs more than it saves.
    return _step(lambda values: kernel @ values, masses)


def dense_step(x: Array, masses: Array, diffusion: float | Array, dt: float) -> Array:
    """Return the step from every pair, with no cut-off."""
    variance = 4 * dt * np.broadcast_to(diffusion, len(x))

    def multiply(values: Array) -> Array:
        blocks = []
        for rows in np.array_split(np.arange(len(x)), max(1, len(x) // 8)):
            exponent = cdist(x[rows], x, "sqeuclidean") / (variance[rows, None] + variance)
            blocks.append(np.exp(-np.minimum(exponent, 100)) @ values)
        return np.vstack(blocks)

    return _step(multiply, masses)

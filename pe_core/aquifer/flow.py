"""A steady flow given by a stream function, and the particles that it carries."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.ndimage import map_coordinates

from pe_core import _checks
from pe_core._checks import Array, Seed
from pe_core._fast.streamlines import LONGEST_TRAVEL, NODES_PER_LENGTH, advected, velocities
from pe_core._fast.walls import Box
from pe_core.aquifer import darcy

# The sparse solver takes about ten seconds for a box of this area.
MAX_AREA = 10_000
# Beyond this, the nodes are too far apart for the channels that the flow forms.
MAX_VARIANCE = 4.0
# A lens passes so little water that solute enters it by diffusion alone.
LENS_CONDUCTIVITY = 1e-4
_GOLDEN_RATIO = (1 + math.sqrt(5)) / 2


@dataclass(frozen=True, eq=False)
class Flow:
    """A steady flow without divergence in a periodic box, made by `random_flow`.

    Attributes
    ----------
    size
        The box's length along x and its width along y.
    log_conductivity
        ln K at eight nodes per unit length, shape (along x, along y).
    """

    size: tuple[float, float]
    log_conductivity: Array
    _deviation: Array  # The coefficients of a cubic B-spline of ψ − y.

    def stream_function(self, positions: ArrayLike) -> Array:
        """Return ψ, which is constant along each streamline, at positions of shape (n, 2)."""
        points = _plane_positions(positions)
        nodes = points.T * NODES_PER_LENGTH
        spline = map_coordinates(self._deviation, nodes, mode="grid-wrap", prefilter=False)
        return points[:, 1] + spline

    def velocity(self, positions: ArrayLike) -> Array:
        """Return v = (∂ψ/∂y, −∂ψ/∂x) at positions of shape (n, 2)."""
        return velocities(self._padded, _plane_positions(positions))

    def advect(self, positions: ArrayLike, dt: float) -> Array:
        """Return the positions after a time `dt` along their streamlines, wrapped into the box.

        Short Runge–Kutta steps of fourth order keep an even cloud even, at any `dt`.
        """
        dt = _checks.number("dt", dt, zero_ok=True)
        if dt > LONGEST_TRAVEL:
            raise ValueError(f"dt must be at most {LONGEST_TRAVEL:g}, not {dt:g}")
        points = advected(self._padded, _plane_positions(positions), dt)
        box = Box(np.zeros(2), np.array(self.size, float), wraps=np.ones(2, bool))
        return box.shifted(points, np.zeros((1, 2)))

    def fill(self, n_particles: int, *, seed: Seed = None) -> Array:
        """Return positions that fill the box evenly: a golden-ratio lattice, shifted at random.

        Any region then starts with its fair share of particles, which random places do not give.
        """
        index = np.arange(_checks.count("n_particles", n_particles))
        lattice = np.column_stack([index / len(index), index * _GOLDEN_RATIO])
        shift = _checks.generator(seed).random(2)
        return (lattice + shift) % 1 * self.size

    @cached_property
    def _padded(self) -> Array:
        """The coefficients, with the periodic images that the spline reaches."""
        return np.pad(self._deviation, (1, 2), mode="wrap")


def random_flow(
    variance: float,
    *,
    size: tuple[int, int] = (20, 6),
    lens: Callable[[Array], ArrayLike] | None = None,
    seed: Seed = None,
) -> Flow:
    """Return the Darcy flow through a random conductivity K.

    ln K is Gaussian, with the covariance σ² exp(−πr²/4). The stream function is solved for on a
    grid and smoothed by a cubic spline, so the velocity is continuous and has no divergence.

    Parameters
    ----------
    variance
        σ², the variance of ln K, from 0 (uniform flow) to 4.
    size
        The length and width of the periodic box, as whole numbers of integral scales.
    lens
        A function of positions, shape (n, 2), that is true inside a tight lens. There K is 1e-4
        of its geometric mean elsewhere.
    seed
        The same seed and size give the same pattern at any variance.

    Examples
    --------
    >>> flow = random_flow(1.0, seed=1)
    >>> print(flow.velocity(flow.fill(10_000, seed=1))[:, 0].mean().round(2))
    1.0
    """
    variance = _checks.number("variance", variance, zero_ok=True)
    if variance > MAX_VARIANCE:
        raise ValueError(f"variance must be at most {MAX_VARIANCE:g}, not {variance:g}")
    length, width = _box(size)
    shape = (length * NODES_PER_LENGTH, width * NODES_PER_LENGTH)
    spacing = 1 / NODES_PER_LENGTH
    field = math.sqrt(variance) * darcy.random_field(shape, spacing, _checks.generator(seed))
    if lens is not None:
        nodes = np.indices(shape, dtype=np.float64).reshape(2, -1).T / NODES_PER_LENGTH
        inside = values_at("lens", lens, nodes).reshape(shape) > 0
        field[inside] = math.log(LENS_CONDUCTIVITY)
    return Flow((length, width), field, darcy.stream_deviation(np.exp(field), spacing))


def values_at(name: str, function: Callable[[Array], ArrayLike], points: Array) -> Array:
    """Return a user's function of position at `points`, checked to give one value for each."""
    if not callable(function):
        raise TypeError(f"{name} must be a function of positions, not {type(function).__name__}")
    values = _checks.non_negative(name, function(points))
    if values.shape != (len(points),):
        raise ValueError(
            f"{name} must return one value for each of {len(points)} positions, "
            f"not shape {values.shape}"
        )
    return values


def _box(size: tuple[int, int]) -> tuple[int, int]:
    if np.shape(size) != (2,):
        raise ValueError(f"size must be (length, width), not {size!r}")
    length, width = (_checks.count("size", side) for side in size)
    if length * width > MAX_AREA:
        raise ValueError(f"size must give an area of at most {MAX_AREA:,}, not {length * width:,}")
    return length, width


def _plane_positions(positions: ArrayLike) -> Array:
    points = _checks.positions(positions)
    if points.shape[1] != 2:
        raise ValueError(f"positions must have shape (n, 2), not {np.shape(positions)}")
    return _checks.contiguous(points)

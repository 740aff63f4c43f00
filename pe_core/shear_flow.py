"""Dispersion in a channel with parabolic flow, where D falls to zero at the walls."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.linalg import expm
from scipy.ndimage import maximum_filter1d

from pe_core import _checks
from pe_core._checks import Array, Seed
from pe_core._progress import steps
from pe_core.random_walk import walk_particles
from pe_core.transfer import transfer_mass

_METHODS = ("walk", "corrected_walk", "mass_transfer")
_DISPERSIVITY = np.array([1e-2, 1e-3])
_STRIP = (90.0, 110.0)
_MAX_RECORDS = 100_000_000
_GRID_CELLS = 200


@dataclass(frozen=True, eq=False)
class ShearRun:
    """The particles in the channel at each output time.

    Attributes
    ----------
    times
        The output times.
    positions
        Shape (times, particles, 2). A walk keeps only the particles that carry mass.
    masses
        Shape (times, particles). Each row sums to 1.
    """

    times: Array
    positions: Array
    masses: Array

    @property
    def centre(self) -> Array:
        """The centre of mass, shape (times, 2). Its x is of no use once the plume has wrapped."""
        return np.einsum("tn,tnd->td", self.masses, self.positions)

    def profile(self, n_bins: int = 10) -> Array:
        """Return the share of the mass in equal bins across the channel, shape (times, bins)."""
        n_bins = _checks.count("n_bins", n_bins, most=10_000)
        pairs = zip(self.positions[..., 1], self.masses, strict=True)
        return np.array([np.histogram(y, n_bins, (0, 1), weights=m)[0] for y, m in pairs])


def simulate_shear_flow(
    n_particles: int = 20_000,
    *,
    method: str = "mass_transfer",
    times: ArrayLike = 500.0,
    dt: float = 1.0,
    band: ArrayLike = (0.0, 1.0),
    length: float = 400.0,
    seed: Seed = None,
) -> ShearRun:
    """Carry a strip of solute down the channel of the paper's Appendix B.

    Between walls at y = 0 and 1 the velocity along x is v = y(1 − y), and D is diagonal:
    0.01 v along the flow and 0.001 v across it. Unit mass starts on the particles with
    90 < x < 110.

    Parameters
    ----------
    n_particles
        N, placed at random in the whole channel.
    method
        "walk" has no drift correction, "corrected_walk" adds ∇·D, and "mass_transfer" does all
        the dispersion with the collision kernel.
    times
        Output times, each a multiple of `dt`.
    dt
        The time step.
    band
        The range of y that the strip covers at the start.
    length
        The period of the channel along x. The strip wraps into it, and fills a channel of
        length 20 or less. A short channel gives the profile of a dense cloud at little cost.
    seed
        The same seed gives all methods the same start.

    Examples
    --------
    Without the correction, mass gathers in the bins at the walls:

    >>> shares = simulate_shear_flow(method="walk", seed=1).profile()[-1]
    >>> print((shares[0] + shares[-1]).round(1))
    0.6
    """
    n_particles = _checks.count("n_particles", n_particles)
    method = _checks.choice("method", method, _METHODS)
    times, dt = _checks.times(times), _checks.number("dt", dt)
    length = _checks.number("length", length)
    low, high = _band(band)
    ends = np.rint(times / dt)
    if ends[-1] > _checks.MAX_TIMES or not np.allclose(ends * dt, times, rtol=1e-9, atol=0):
        raise ValueError(f"times must be multiples of dt = {dt:g}, {_checks.MAX_TIMES:,} at most")
    if n_particles * len(times) > _MAX_RECORDS:
        raise ValueError(f"n_particles × the number of times must be at most {_MAX_RECORDS:,}")

    rng = _checks.generator(seed)
    points = rng.random((n_particles, 2)) * (length, 1)
    x, y = points.T
    inside = ((x - _STRIP[0]) % length < _STRIP[1] - _STRIP[0]) & (low <= y) & (y <= high)
    if not inside.any():
        raise ValueError(f"n_particles must be larger: none of {n_particles} fell in the strip")
    masses = inside / inside.sum()
    if method != "mass_transfer":
        points, masses = points[inside], masses[inside]

    records: list[tuple[Array, Array]] = []
    for k in steps(int(ends[-1]), "shear flow", "step"):
        points, masses = _step(method, points, masses, dt, length, rng)
        records += [(points, masses)] * np.count_nonzero(ends == k + 1)
    return ShearRun(times, *map(np.array, zip(*records, strict=True)))


def solve_shear_profile(
    times: ArrayLike, *, equation: str = "ade", band: ArrayLike = (0.0, 1.0), n_bins: int = 10
) -> Array:
    """Solve on a grid for the profile across the channel that `ShearRun.profile` estimates.

    Summing over x leaves diffusion in y alone, with D = 0.001 y(1 − y). It is solved by finite
    volumes on 201 nodes, exactly in time.

    Parameters
    ----------
    times, band
        As for `simulate_shear_flow`; the times need not be multiples of a step.
    equation
        "ade" has the flux −D ∂c/∂y, and "fokker_planck" the flux −∂(Dc)/∂y.
    n_bins
        The number of equal bins across the channel, at most 200.

    Returns
    -------
    The share of the mass in each bin, shape (times, bins).

    Examples
    --------
    >>> print(solve_shear_profile(500, equation="fokker_planck", n_bins=4).round(3))
    [[0.408 0.092 0.092 0.408]]
    """
    times = _checks.times(times)
    equation = _checks.choice("equation", equation, ("ade", "fokker_planck"))
    bins = np.linspace(0, 1, _checks.count("n_bins", n_bins, most=_GRID_CELLS) + 1)
    # Nodes sit on the walls, where D = 0, because the Fokker-Planck equation traps mass there.
    nodes = np.linspace(0, 1, _GRID_CELLS + 1)
    faces = np.concatenate([[0], (nodes[1:] + nodes[:-1]) / 2, [1]])
    difference = np.diff(np.eye(len(nodes)), axis=0)
    across = _DISPERSIVITY[1] * _speed(faces[1:-1, None] if equation == "ade" else nodes)
    rate = -difference.T @ (across * difference * _GRID_CELLS) / np.diff(faces)
    start = np.diff(np.clip(faces, *_band(band)))
    below = np.cumsum([expm(rate * t) @ start / start.sum() for t in times], axis=1)
    return np.diff([np.interp(bins, faces, np.append(0, row)) for row in below])


def _band(band: ArrayLike) -> tuple[float, float]:
    ends = _checks.finite("band", band)
    if ends.shape != (2,) or not 0 <= ends[0] < ends[1] <= 1:
        raise ValueError(f"band must be (low, high) between the walls at 0 and 1, not {band!r}")
    return float(ends[0]), float(ends[1])


def _speed(y: Array) -> Array:
    return y * (1 - y)


def _diffusion(points: Array) -> Array:
    return _speed(points[:, 1:]) * _DISPERSIVITY


def _step(
    method: str, points: Array, masses: Array, dt: float, length: float, rng: np.random.Generator
) -> tuple[Array, Array]:
    if method != "mass_transfer":
        return walk_particles(
            points,
            _diffusion,
            dt,
            velocity=lambda at: _speed(at[:, 1:]) * (1, 0),
            drift_correction=method == "corrected_walk",
            walls=(None, (0, 1)),
            period=(length, None),
            seed=rng,
        ), masses
    x, y = points.T
    points = np.column_stack([(x + _speed(y) * dt) % length, y])
    near = _near_plume(points[:, 0], masses, dt, length)
    cloud, masses = points[near], masses.copy()
    masses[near] = transfer_mass(cloud, masses[near], _diffusion(cloud), dt, period=(length, None))
    return points, masses


def _near_plume(x: Array, masses: Array, dt: float, length: float) -> NDArray[np.intp]:
    """Return the particles that a transfer can affect: most of the channel is clean water."""
    # Partners lie within six of the widest bandwidths, and their own partners set the weights.
    reach = 12 * np.sqrt(4 * _DISPERSIVITY[0] * 0.25 * dt)
    n_slabs = int(np.clip(length / reach, 1, len(x)))
    slab = (x * (n_slabs / length)).astype(np.intp) % n_slabs
    stained = np.bincount(slab, masses, n_slabs) > 1e-14
    return np.flatnonzero(maximum_filter1d(stained, 3, mode="wrap")[slab])

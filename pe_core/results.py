"""What the simulations return."""

from dataclasses import dataclass

from pe_core._checks import Array


@dataclass(frozen=True, eq=False)
class History:
    """Mixing and error of a simulation, with one value per time.

    Attributes
    ----------
    times
        The times t.
    entropy
        The consistent entropy H_C; for masses on particles or in bins this is H_D.
    dilution_index
        E = ΔV exp(H_C).
    mse
        Mean squared error of the concentration against the exact Gaussian.
    sampling_volume
        ΔV, one number.
    """

    times: Array
    entropy: Array
    dilution_index: Array
    mse: Array
    sampling_volume: float


@dataclass(frozen=True, eq=False)
class ParticleRun(History):
    """A `History` with the particles as they are at the last time.

    Attributes
    ----------
    positions, masses
        One value per particle. The masses sum to 1.
    """

    positions: Array
    masses: Array


@dataclass(frozen=True, eq=False)
class GridRun(History):
    """A `History` with the concentration at every node and time.

    Attributes
    ----------
    positions
        The nodes.
    concentration
        Shape (times, nodes).
    """

    positions: Array
    concentration: Array

"""The kernel density estimate against SciPy's and KDEpy's."""

from collections.abc import Iterator

import numpy as np
from KDEpy import FFTKDE
from scipy.stats import gaussian_kde

from benchmarks.timing import timed
from pe_core import bandwidth, density


def measure(n: int = 30_000, points: int = 1024) -> Iterator[dict]:
    """Time an estimate on a grid. The error is the largest gap to the plain sum, over its peak."""
    x = np.random.default_rng(1).normal(size=n)
    h = float(bandwidth.gaussian_density_estimation(n, 1))
    at = np.linspace(x.min() - 1, x.max() + 1, points)
    exact = (
        np.array([np.exp(-(((x - a) / h) ** 2) / 2).mean() for a in at]) / (2 * np.pi) ** 0.5 / h
    )
    estimators = {
        "ours": lambda: density.smoothed(x, h, at=at)[1],
        "SciPy": lambda: gaussian_kde(x, h / x.std(ddof=1))(at),
        "KDEpy": lambda: FFTKDE(bw=h).fit(x).evaluate(at),
    }
    figures = {}
    for name, estimator in estimators.items():
        figures[name], result = timed(estimator)
        figures[name]["error"] = float(np.abs(result - exact).max() / exact.max())
    for name in "SciPy", "KDEpy":
        yield {
            "work": "Density estimate",
            "against": name,
            "ours": figures["ours"],
            "theirs": figures[name],
        }

import numpy as np
import pytest
from scipy.spatial import KDTree

from pe_core._fast.nearness import near


@pytest.mark.parametrize("d", [1, 2, 3])
@pytest.mark.parametrize("margin", [1e-150, 0.01, 0.3, 50])
@pytest.mark.parametrize("outlier", [0, 1e6, 1e300])
def test_no_point_within_the_margins_is_missed(d, margin, outlier):
    rng = np.random.default_rng(d)
    points, margins = rng.normal(size=(3000, d)), margin * rng.uniform(0.2, 1, d)
    chosen = np.flatnonzero(np.abs(points[:, 0]) > 2.5)
    gaps = KDTree(points[chosen] / margins).query(points / margins, p=np.inf)[0]
    points = np.vstack([points, np.full((2, d), outlier) * [[1], [-1]]])
    chosen = np.append(chosen, [3000, 3001]) if outlier else chosen
    found = near(points, chosen, margins, [False] * d)
    assert np.isin([*chosen, *np.flatnonzero(gaps <= 1)], found).all()


def test_distant_points_are_left_out_except_along_a_periodic_axis():
    points = np.random.default_rng(1).random((20_000, 2))
    chosen = np.flatnonzero((points < 0.1).all(axis=1))
    margins = np.array([0.06, 0.06])
    assert points[near(points, chosen, margins, [False, False])].max() < 0.2
    along_x, along_y = points[near(points, chosen, margins, [True, False])].max(axis=0)
    assert along_x > 0.99 and along_y < 0.2

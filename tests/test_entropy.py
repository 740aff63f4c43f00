import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy import stats

import pe_core as pe
from pe_core.entropy import pmf_entropy

quick = settings(max_examples=60, derandomize=True, deadline=None, database=None)
mass_lists = arrays(float, st.integers(2, 30), elements=st.just(0.0) | st.floats(1e-9, 1e3))
mass_lists = mass_lists.filter(np.any)
scales = st.floats(1e-12, 1e12)


def cells(edges):
    return (edges[1:] + edges[:-1]) / 2, np.diff(edges)


@pytest.mark.parametrize("n", [1, 2, 300, 30000])
def test_equal_masses_have_entropy_ln_n(n):
    assert pe.discrete_entropy(np.full(n, 1 / n)) == pytest.approx(math.log(n), abs=1e-12)


def test_a_point_source_has_entropy_plus_zero():
    assert str(pe.discrete_entropy([0, 1, 0])) == "0.0"


@quick
@given(mass_lists)
def test_discrete_entropy_equals_scipys(masses):
    assert pe.discrete_entropy(masses) == pytest.approx(stats.entropy(masses), abs=1e-12)


@quick
@given(mass_lists)
def test_discrete_entropy_lies_between_zero_and_ln_of_the_occupied_count(masses):
    assert 0 <= pe.discrete_entropy(masses) <= math.log(np.count_nonzero(masses)) + 1e-12


@quick
@given(mass_lists, mass_lists)
def test_entropies_of_independent_variables_add(first, second):
    total = pe.discrete_entropy(first) + pe.discrete_entropy(second)
    assert pe.discrete_entropy(np.outer(first, second)) == pytest.approx(total, abs=1e-11)


@quick
@given(mass_lists, st.floats(0, 1))
def test_mixing_two_particles_never_lowers_entropy(masses, share):
    mixed = masses.copy()
    mixed[:2] = (1 - share) * masses[:2] + share * masses[1::-1]
    assert pe.discrete_entropy(mixed) >= pe.discrete_entropy(masses) - 1e-12


@pytest.mark.parametrize("unit", [5e-324, 1e-200, 1e200, 4e307])
def test_the_unit_of_mass_does_not_matter_even_at_the_ends_of_the_float_range(unit):
    masses = np.array([4, 2, 1, 1]) * unit
    assert pe.discrete_entropy(masses) == pytest.approx(1.75 * math.log(2))
    assert pe.dilution_index(masses, 1) == pytest.approx(2**1.75)


@pytest.mark.parametrize(
    "law", [stats.norm(0, 0.1), stats.expon(0, 3), stats.laplace(2, 0.5), stats.triang(0.3)]
)
@pytest.mark.parametrize("grading", [1, 2])
def test_differential_entropy_matches_closed_forms_on_even_and_graded_grids(law, grading):
    left, right = law.ppf([1e-10, 1 - 1e-10])
    x, widths = cells(left + (right - left) * np.linspace(0, 1, 20001) ** grading)
    assert pe.differential_entropy(law.pdf(x), widths) == pytest.approx(law.entropy(), abs=1e-5)


def test_a_slanted_gaussian_in_two_dimensions_has_its_exact_dilution_index():
    covariance = [[2.0, 0.9], [0.9, 0.7]]
    (x, dx), (y, dy) = cells(np.linspace(-11, 11, 201)), cells(np.linspace(-7, 7, 151))
    grid = np.stack(np.meshgrid(x, y, indexing="ij"), axis=-1)
    plume = stats.multivariate_normal(cov=covariance).pdf(grid)
    exact = 2 * np.pi * np.e * np.sqrt(np.linalg.det(covariance))
    assert pe.dilution_index(plume, np.outer(dx, dy)) == pytest.approx(exact, rel=1e-8)


@quick
@given(mass_lists, scales)
def test_the_dilution_index_is_a_volume_no_larger_than_the_occupied_cells(values, unit):
    volumes = np.linspace(0.5, 3, len(values))
    index = pe.dilution_index(values, volumes)
    assert index <= volumes[values > 0].sum() * (1 + 1e-12)
    assert pe.dilution_index(values, unit * volumes) == pytest.approx(unit * index, rel=1e-10)


@quick
@given(mass_lists)
def test_splitting_a_cell_leaves_the_dilution_index_unchanged(values):
    volumes = np.r_[0.25, 0.75, np.ones(len(values) - 1)]
    split = pe.dilution_index(np.r_[values[0], values], volumes)
    assert split == pytest.approx(pe.dilution_index(values, 1))


@quick
@given(mass_lists, scales)
def test_sampling_at_the_cell_size_makes_the_definitions_agree(values, size):
    discrete = stats.entropy(values)
    assert pe.consistent_entropy(values, size, size) == pytest.approx(discrete, abs=1e-11)
    assert pe.consistent_entropy(values, size, size / 2) == pytest.approx(discrete + math.log(2))
    assert pmf_entropy(values, size) == pytest.approx(discrete + math.log(size), abs=1e-11)


def test_masked_cells_are_left_out_whatever_lies_under_the_mask():
    values = np.ma.masked_array([1, np.nan, 1, 1e30], mask=[0, 1, 0, 1])
    assert pe.dilution_index(values, [0.5, 0, 1.5, np.nan]) == pytest.approx(2)
    assert pe.discrete_entropy(values) == pytest.approx(math.log(2))


def test_integer_and_read_only_inputs_are_accepted_and_left_unchanged():
    for values in np.array([200, 200, 0], np.uint8), np.array([2.0, 2.0, 0.0]):
        values.flags.writeable = False
        assert pe.dilution_index(values, 3) == pytest.approx(6)
        assert pe.discrete_entropy(values) == pytest.approx(math.log(2))


def test_small_undershoot_is_clipped_with_a_warning_that_gives_its_share():
    with pytest.warns(UserWarning, match="hold 1% of the mass"):
        assert pe.dilution_index([1, 1, -0.02], 1) == pytest.approx(2)


@pytest.mark.parametrize(
    ("function", "arguments", "message"),
    [
        (pe.discrete_entropy, ([],), "masses must hold some mass"),
        (pe.discrete_entropy, ([0, 0],), "masses must hold some mass"),
        (pe.discrete_entropy, ([1, -1],), r"masses\[1\] is -1"),
        (pe.discrete_entropy, ([[1, 1], [np.nan, 1]],), r"masses\[1, 0\] is nan"),
        (pe.dilution_index, ([], 1), "concentration must hold some mass"),
        (pe.dilution_index, ([1, np.inf], 1), r"concentration\[1\] is inf"),
        (pe.dilution_index, ([1, -0.5], 1), "concentration must not be negative"),
        (pe.dilution_index, ([1, 1e30], 1), "inactive cell"),
        (pe.dilution_index, (np.float32([1, -1e30]), 1), "inactive cell"),
        (pe.dilution_index, ([1, 1], [1, 0]), r"cell_volume\[1\] is 0"),
        (pe.dilution_index, ([1, 1], [1, 1, 1]), "cell_volume"),
        (pe.dilution_index, ([1, 1], [[1], [1]]), "cell_volume must broadcast"),
        (pe.consistent_entropy, ([1, 1], 1, 0), "sampling_volume must be positive"),
        (pmf_entropy, ([1, 1], [1, 1]), "sampling_volume must be one number"),
    ],
)
def test_a_bad_value_is_refused_by_name(function, arguments, message):
    with pytest.raises(ValueError, match=message):
        function(*arguments)


@pytest.mark.parametrize("masses", [None, "12", [1j, 1], [[1, 2], [3]]])
def test_what_is_not_an_array_of_real_numbers_is_refused_by_name(masses):
    with pytest.raises(TypeError, match="masses"):
        pe.discrete_entropy(masses)

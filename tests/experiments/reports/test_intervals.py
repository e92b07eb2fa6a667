"""The statistics, against SciPy and against curves whose multiple is known."""

import math

import numpy as np
import pytest
import scipy.stats

from sagittal.experiments.reports._intervals import data_multiple, t_interval

SIZES = np.array([1000.0, 2000, 4000, 8000, 16000])


def power_law(worth, noise=0.0, seeds=5, rng=None):
    """Errors of a model to which each sample is worth `worth` samples."""
    scatter = (rng or np.random.default_rng(0)).normal(scale=noise, size=(seeds, len(SIZES)))
    return (worth * SIZES) ** -0.5 * np.exp(scatter)


@pytest.mark.parametrize("seeds", [2, 5, 30])
def test_the_interval_is_scipys(seeds):
    a, b = np.random.default_rng(seeds).normal(size=(2, seeds))
    expected = scipy.stats.ttest_rel(a, b).confidence_interval(0.95)
    assert t_interval(a - b) == pytest.approx([np.mean(a - b), *expected])


@pytest.mark.parametrize("worth", [0.3, 1, 2.7, 12])
def test_a_shifted_curve_gives_its_shift(worth):
    found = data_multiple(SIZES, power_law(1), SIZES, power_law(worth))
    assert [found.estimate, found.low, found.high] == pytest.approx([worth] * 3)


def test_a_multiple_is_never_extrapolated():
    def at(index, worth):
        return data_multiple(SIZES, power_law(1), SIZES[[index]], power_law(worth)[:, [index]])

    assert [str(at(index, 3)) for index in (2, 3, 4)] == ["3.00 (3.00 to 3.00)", "over 2.00", "over 1.00"]
    assert str(at(1, 0.2)) == "under 0.50"
    assert at(4, 1).estimate == at(0, 1).estimate == 1
    assert str(data_multiple(SIZES, power_law(1), SIZES, power_law(20))) == "over 16.0"


def test_the_ends_are_where_a_paired_test_turns():
    rng = np.random.default_rng(1)
    baseline, model = power_law(1, 0.1, rng=rng), power_law(3, 0.1, rng=rng)[:, [1]]
    found = data_multiple(SIZES, baseline, SIZES[[1]], model)
    for multiple, expected in ((found.low, 0.05), (found.estimate, 1), (found.high, 0.05)):
        there = [np.interp(np.log(2000 * multiple), np.log(SIZES), np.log(seed)) for seed in baseline]
        assert scipy.stats.ttest_rel(there, np.log(model[:, 0])).pvalue == pytest.approx(expected)


def test_the_interval_covers_the_true_multiple_19_times_in_20():
    rng = np.random.default_rng(2)
    draws = ((power_law(1, 0.1, rng=rng), power_law(2.5, 0.1, rng=rng)) for _ in range(200))
    found = [data_multiple(SIZES, baseline, SIZES, model) for baseline, model in draws]
    assert 0.91 < np.mean([one.low < 2.5 < one.high for one in found]) < 0.99


def test_a_flat_curve_leaves_the_interval_open():
    rng = np.random.default_rng(3)
    found = data_multiple(SIZES, rng.uniform(1, 2, (5, 5)), SIZES, rng.uniform(1, 2, (5, 5)))
    assert str(found).endswith("(under 0.06 to over 16.0)")


def test_one_seed_has_no_interval_and_an_error_may_be_zero():
    found = data_multiple(SIZES, np.array([[4.0, 3, 2, 1, 0]]), SIZES[:1], np.array([[2.0]]))
    assert str(found) == "4.00 (one seed)"
    assert math.isnan(found.low)

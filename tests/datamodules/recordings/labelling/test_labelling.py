"""The rules, on signals whose contacts are known."""

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import f1_score

from sagittal.datamodules.recordings.labelling import _rules as labelling


def steps(rows_per_stride, strides=8, duty=0.6, start=0.0):
    """One foot's height `[rows, 1]` and true contacts."""
    phase = (start + np.arange(rows_per_stride * strides) / rows_per_stride)[:, None] % 1
    standing = phase < duty
    return np.where(standing, 0, 0.06 * np.sin(np.pi * (phase - duty) / (1 - duty)) ** 2), standing


@pytest.mark.parametrize("rows_per_stride", [60, 300, 5000])
@pytest.mark.parametrize("start", [0.3, 0.7, 0.85])
def test_height_at_any_rate_with_noise_slope_and_cut_off_swings(rows_per_stride, start):
    height, standing = steps(rows_per_stride, start=start)
    height += np.linspace(-0.4, -0.35, len(height))[:, None]
    height += np.random.default_rng(0).normal(0, 5e-4, height.shape)
    derived = labelling.contacts_from_height(height)
    assert f1_score(standing, derived) > 0.93
    assert np.diff(derived[:, 0]).sum() == np.diff(standing[:, 0]).sum()


def test_a_robot_that_gets_up_stands_walks_and_sits_down():
    height, standing = steps(300)
    height += np.random.default_rng(0).normal(0, 5e-4, height.shape)
    rise, still = np.linspace(-0.2, 0, 1500)[:, None], np.zeros((2000, 1))
    for sign in (1, -1):
        derived = labelling.contacts_from_height(np.r_[sign * rise, still, height, still, sign * rise[::-1]])
        assert derived[:3500].all()
        assert derived[-3450:].all()
        assert f1_score(standing, derived[3500:-3500]) > 0.93


def test_a_foot_that_never_lifts_stands():
    assert labelling.contacts_from_height(np.random.default_rng(0).normal(-0.3, 5e-4, (2000, 2))).all()
    assert labelling.contacts_from_height(steps(100)[0], min_lift=0.07).all()


def test_force_has_hysteresis():
    force = np.array([[0, 7, 0, 7, 12, 7, 12, 4, 7], [12, 0, 7, 7, 0, 0, 0, 0, 12]]).T
    expected = [[0, 0, 0, 1, 1, 1, 1, 0, 0], [1, 0, 0, 0, 0, 0, 0, 0, 1]]
    assert labelling.contacts_from_force(force, 10).T.tolist() == expected


def test_mean_f1_agrees_with_scikit_learn():
    a, b = np.random.default_rng(0).random((2, 200, 4)) < np.array([0.1, 0.4, 0.6, 0.9])
    assert labelling.mean_f1(a, b) == pytest.approx(f1_score(a, b, average="macro"))


def test_real_foot_heights(reference):
    table = pd.read_csv(reference / "data" / "label_check" / "foot_height.csv").to_numpy()
    derived, half = labelling.contacts_from_height(table[:, :4]), len(table) // 2
    assert f1_score(table[half:, 4:], derived[half:], average="macro") > 0.93


@pytest.mark.parametrize("rows_per_stride", [40, 90, 1000])
@pytest.mark.parametrize(("dip", "tilt"), [(0.012, 0), (0.02, 0), (0.006, 0.012)])
def test_a_stance_that_is_not_flat(rows_per_stride, dip, tilt):
    phase = (0.3 + np.arange(8 * rows_per_stride)[:, None] / rows_per_stride) % 1
    stance, swing = phase / 0.6, (phase - 0.6) / 0.4
    low, high = tilt * (stance - 0.5) - dip * np.sin(np.pi * stance), 0.06 * np.sin(np.pi * swing)
    height = np.where(phase < 0.6, low, high + tilt * (0.5 - swing))
    assert f1_score(phase < 0.6, labelling.contacts_from_height(height)) > 0.9


def test_higher_shares_give_longer_stances():
    height = steps(300)[0]
    shares = [
        labelling.contacts_from_height(height, **options).mean()
        for options in ({}, {"lift_off": 0.5}, {"lift_off": 0.5, "touchdown": 0.5})
    ]
    assert (np.diff(shares) > 0.02).all()

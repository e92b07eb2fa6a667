"""What is said of a model's asymmetry, where the fault is known because it was put there."""

import pytest
import torch
from torch import nn

from sagittal import load_robot
from sagittal.models._asymmetry import measure_asymmetry
from sagittal.nn import Activation, Linear
from sagittal.symmetry import JointPositions, JointValues, Layout, Vector, regular


class FaultyPlant(nn.Module):
    """An equivariant function of windows, behind faulty sensors and before faulty motors."""

    def __init__(self, inputs, outputs, faults):
        super().__init__()
        hidden = regular(inputs.symmetry.group, 32)
        self.layers = nn.Sequential(
            Linear(inputs.representation.repeat(2), hidden),
            Activation(hidden, "tanh"),
            Linear(hidden, outputs.representation),
        )
        self.split = inputs.dim
        sizes = [faults.get(name, (0.0, 0.0)) for name in inputs.channels + outputs.channels]
        self.gains, self.offsets = torch.tensor(sizes).T

    def forward(self, readings):
        x = (readings - self.offsets[: self.split]) / (1 + self.gains[: self.split])
        y = self.layers(x.mT.flatten(1) / 4)
        return y * (1 + self.gains[self.split :]) + self.offsets[self.split :]


def layouts(robot, group=None):
    symmetry = load_robot(robot, group=group).symmetry
    inputs = Layout(symmetry, [JointPositions("q", unit="rad"), Vector("up")])
    return inputs, Layout(symmetry, [JointValues("tau", unit="N m")])


@pytest.fixture(scope="module")
def solo():
    return layouts("solo")


def measured(ends, learned, true, count=512):
    plants = []
    for faults in (learned, true):
        torch.manual_seed(0)
        plants.append(FaultyPlant(*ends, faults).requires_grad_(False))
    x = 2 * torch.randn(count, 2, ends[0].dim)
    y = plants[1](x) + 0.02 * torch.randn(count, ends[1].dim)
    return measure_asymmetry(plants[0], *ends, (x, y), [0.5] * ends[1].dim)


@pytest.mark.parametrize(
    ("end", "channel", "gain", "offset"),
    [
        ("inputs", "q_HL_KFE", 0.0, 0.3),
        ("inputs", "q_FR_HAA", 0.2, 0.0),
        ("inputs", "up_y", 0.0, -0.2),
        ("outputs", "tau_HR_HFE", -0.2, 0.05),
    ],
)
def test_the_faulty_channel_comes_first_with_its_size(solo, end, channel, gain, offset):
    fault = {channel: (gain, offset)}
    learned = measured(solo, fault, fault)
    best = learned[end][0]
    assert learned["found"]
    assert learned["first"] == best["channel"] == channel
    assert not best["tied_with"]
    assert best["share"] > 0.95
    assert channel in learned["summary"]
    assert (best["gain"], best["offset"]) == pytest.approx((gain, offset), abs=0.025)


def test_two_faults_are_both_named(solo):
    faults = {"q_FL_HFE": (0.0, 0.4), "tau_HR_KFE": (0.2, 0.0)}
    learned = measured(solo, faults, faults)
    assert [channel["channel"] for channel in learned["inputs"] + learned["outputs"]] == list(faults)


def test_one_mirror_cannot_tell_the_sides_apart():
    fault = {"q_FL_HFE": (0.3, 0.0)}
    learned = measured(layouts("solo", "C2"), fault, fault)
    (best,) = learned["inputs"]
    assert {best["channel"], *best["tied_with"]} == {"q_FL_HFE", "q_FR_HFE"}
    assert "q_FL_HFE" in learned["summary"]
    assert "q_FR_HFE" in learned["summary"]


@pytest.mark.parametrize(
    ("learned", "true", "count"),
    [
        ({}, {}, 512),
        ({"q_FL_HFE": (0.3, 0.3)}, {}, 512),  # the model's whim, and not the robot's
        ({"q_FL_HFE": (0.3, 0.3)}, {"q_FL_HFE": (0.3, 0.3)}, 5),
    ],
)
def test_nothing_is_claimed_that_the_samples_do_not_bear_out(solo, learned, true, count):
    said = measured(solo, learned, true, count)
    assert (said["found"], said["first"], said["inputs"], said["outputs"]) == (False, None, [], [])

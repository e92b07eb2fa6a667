"""Legs in another order are named, and the lines that the alarm gives do mend the log."""

import re
from itertools import permutations

import numpy as np
import pandas as pd
import pytest
from scipy.io import loadmat

LEGS = ("RF", "LF", "RH", "LH")
MIRRORED = [1, 0, 3, 2]


def lines(alarm):
    return "\n".join(re.findall("`(.*?)`", alarm))


def reordered(log, order, *names):
    return log | {n: log[n].reshape(len(log[n]), 4, -1)[:, order].reshape(log[n].shape) for n in names}


@pytest.mark.parametrize("case", ["01_leg_order", "01b_leg_order_with_qd"])
def test_contacts_that_keep_the_order_of_the_joints(cases, check, alarms, case):
    status, text = check(cases / case, "--robot", "go1")
    assert status == 1
    assert "`legs: [LF, RF, LH, RH]`" in text
    assert "swing" not in text
    (alarm,) = alarms(cases / case)
    assert alarm.startswith("walk.npz: Swapped legs: those of contacts")
    given = "".join(file.read_text() for file in (cases / case).glob("*.yaml"))
    assert alarms(cases / case, mapping=given + lines(alarm)) == []


@pytest.mark.parametrize("order", [(1, 0, 2, 3), (2, 1, 0, 3), (1, 3, 0, 2), (2, 0, 1, 3), (2, 3, 0, 1)])
def test_the_line_mends_any_order(trot, alarms, read, order):
    log = reordered(trot, list(order), "contacts")
    (alarm,) = alarms(log)
    assert np.array_equal(read(log, mapping=lines(alarm)).contacts, trot["contacts"])


@pytest.mark.parametrize(
    ("names", "legs"),
    [(["a", "b", "on", "d: e"], "legs: {a: LF, b: LH, 'on': RH, 'd: e': RF}\n"), (LEGS, "")],
    ids=["own names", "the robot's names"],
)
def test_the_line_keeps_the_names_by_which_columns_are_found(
    tmp_path, trot, as_table, alarms, read, names, legs
):
    contacts = trot.pop("contacts")
    touch = pd.DataFrame(contacts[:, MIRRORED], columns=[f"touch_{name}" for name in names])
    as_table(trot).join(touch).to_csv(path := tmp_path / "a.csv", index=False)
    fields = "fields: {contacts: 'touch_{leg}'}\n"
    (alarm,) = alarms(path, mapping=fields + legs)
    assert np.array_equal(read(path, mapping=fields + lines(alarm)).contacts, contacts)


def test_without_an_imu_or_a_clock(trot, alarms):
    mapping = "fields: {qd: omit, v: omit, imu_acc: omit, imu_omega: omit}"
    log = {"q": trot["q"], "contacts": trot["contacts"]}
    assert alarms(log, mapping=mapping) == []
    assert "`legs: [LF, RF, LH, RH]`" in alarms(reordered(log, MIRRORED, "contacts"), mapping=mapping)[0]


def test_foot_sensors_are_matched_before_there_are_labels(trot, alarms):
    log = trot | {"contacts": None, "force": 80.0 + 300.0 * trot["contacts"]}
    assert alarms(log) == []
    assert "those of force seem to be in the order LF, RF" in alarms(reordered(log, MIRRORED, "force"))[0]


def test_inverted_labels_are_not_called_a_swap(trot, alarms):
    assert alarms(trot | {"contacts": 1 - trot["contacts"]}) == [
        "walk.npz: Labels: 1 seems to mean swing, not contact."
    ]


def test_a_swap_beside_a_dead_sensor(trot, alarms):
    stuck, swapped = alarms(trot | {"contacts": trot["contacts"][:, MIRRORED] * [1, 1, 0, 1]})
    assert "those of RH stay at 0" in stuck
    assert "`legs: [LF, RF, LH, RH]`" in swapped


@pytest.mark.parametrize("name", ["go1/trot", "a1/trot_1"])
def test_every_order_of_real_sensors_is_named_exactly(sensed, alarms, name):
    log = sensed(name)
    for order in list(permutations(range(4)))[1::2]:
        (alarm,) = alarms(reordered(log, list(order), "contacts"), name.partition("/")[0])
        assert lines(alarm) == f"legs: [{', '.join(LEGS[k] for k in order)}]"


@pytest.mark.parametrize("order", [MIRRORED, [2, 3, 0, 1], [1, 3, 0, 2]])
@pytest.mark.parametrize(
    "names", ["q qd", "contacts", "p v", "p v contacts", "q qd p v", "q qd p v contacts"]
)
def test_whichever_fields_are_swapped_the_lines_restore_them(excerpt, alarms, read, names, order):
    arrays = loadmat(excerpt / "concrete_right_circle.mat")
    log = {k: arrays[k][:12000] for k in ("q", "qd", "p", "v", "imu_acc", "imu_omega", "contacts")}
    log["time"] = np.arange(12000) / 820
    (alarm,) = alarms(wrong := reordered(log, order, *names.split()), "mini_cheetah")
    mended = read(wrong, "mini_cheetah", lines(alarm)).entries[0].recording
    assert np.array_equal(mended.contacts, log["contacts"])
    for name in ("q", "p"):
        np.testing.assert_allclose(mended[name], log[name], atol=1e-3)


@pytest.mark.parametrize("lacking", ["contacts", "force"])
def test_real_joints_in_unitrees_order_without_velocities(sensed, alarms, read, lacking):
    log = sensed("go1/trot")
    wrong, fields = reordered(log, MIRRORED, "q") | {"qd": None, lacking: None}, "fields: {qd: computed}\n"
    (alarm,) = alarms(wrong, mapping=fields)
    assert "those of q and qd" in alarm
    mended = read(wrong, mapping=fields + lines(alarm)).entries[0].recording
    assert "`legs:" not in alarm
    np.testing.assert_allclose(mended["q"], log["q"], atol=1e-6)


def test_a_biped(alarms, read, robot_named):
    phase = (np.arange(1000)[:, None] / 200 + [0, 0.5]) % 1
    bend = 0.5 + 0.3 * (phase > 0.6) * np.sin(np.pi * (phase - 0.6) / 0.4)
    order = [min(joints) // 3 for joints in robot_named("bolt").symmetry.legs.values()]
    log = {"q": (bend[..., None] * [0, 1, -2]).reshape(-1, 6), "time": np.arange(1000) / 200}
    contacts, fields = phase[:, order] <= 0.6, "fields: {qd: computed, imu_acc: omit, imu_omega: omit}\n"
    assert alarms(log | {"contacts": contacts}, "bolt", fields) == []
    imu = {"imu_acc": np.tile([0, 0, 9.81], (1000, 1)), "imu_omega": np.full((1000, 3), 0.001)}
    assert (
        "stay at 1" in alarms(log | imu | {"contacts": contacts | True}, "bolt", "fields: {qd: computed}")[0]
    )
    (alarm,) = alarms(wrong := log | {"contacts": contacts[:, ::-1]}, "bolt", fields)
    assert np.array_equal(read(wrong, "bolt", fields + lines(alarm)).contacts, contacts)

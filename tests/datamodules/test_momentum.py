import multiprocessing

import mujoco
import numpy as np
import pytest
import torch

from sagittal import load_robot
from sagittal.cache import cached_folder
from sagittal.datamodules import MomentumData
from sagittal.datamodules.momentum import layouts
from sagittal.datamodules.momentum_ranges import sampling_ranges
from sagittal.errors import ConfigError, DataError
from sagittal.models import MomentumTask


def link(name, mass, centre):
    return (
        f'<link name="{name}"><inertial><origin xyz="{centre}"/><mass value="{mass}"/>'
        '<inertia ixx="0.02" iyy="0.03" izz="0.04" ixy="0" ixz="0" iyz="0"/></inertial></link>'
    )


def rower(path, right_mass=1.0):
    """A sliding seat, and two oars whose zero poses differ by 0.5 rad, each with a freely turning blade."""
    parts = [link("hull", 5, "0.1 0 0.05"), link("seat", 2, "0 0 0.1")]
    joint = '<joint name="{}" type="{}"><parent link="{}"/><child link="{}"/>'
    joint += '<origin xyz="{}" rpy="0 0 {}"/><axis xyz="{}"/>{}</joint>'
    limit = '<limit lower="{}" upper="{}" velocity="{}" effort="9"/>'
    parts.append(
        joint.format("slide", "prismatic", "hull", "seat", "0 0 0.2", 0, "1 0 0", limit.format(-0.1, 0.3, 2))
    )
    for side, y, zero, mass in (("left", 1, 0.5, 1.0), ("right", -1, 0, right_mass)):
        parts += [
            link(f"{side}_oar", mass, f"0.03 {0.3 * y} 0.02"),
            link(f"{side}_blade", 0.5, f"0.1 {0.1 * y} 0"),
        ]
        limits = limit.format(-1 - zero, 1 - zero, 5)
        parts.append(
            joint.format(
                f"{side}_sweep",
                "revolute",
                "hull",
                f"{side}_oar",
                f"0.3 {0.2 * y} -0.1",
                zero,
                "0 0 1",
                limits,
            )
        )
        parts.append(
            joint.format(
                f"{side}_twist",
                "continuous",
                f"{side}_oar",
                f"{side}_blade",
                f"0 {0.6 * y} 0",
                0,
                "0 1 0",
                "",
            )
        )
    path.write_text(f'<robot name="rower">{"".join(parts)}</robot>')
    return path


def prepared(robot, **settings):
    data = MomentumData(robot, **{"samples": 400} | settings)
    data.setup("fit")
    return data


def everything(split):
    return [values.numpy() for values in split.take(torch.arange(len(split)))]


def test_targets_are_mujocos_with_sliding_continuous_and_offset_joints(tmp_path):
    robot = load_robot(rower(tmp_path / "rower.urdf"))
    assert robot.group.name == "C2"
    assert np.abs(robot.symmetry.offsets).max() == pytest.approx(0.5)
    spec = mujoco.MjSpec.from_file(str(tmp_path / "rower.urdf"))
    spec.body("hull").add_freejoint()
    model = spec.compile()
    state = mujoco.MjData(model)
    for x, target in zip(*everything(prepared(robot).test), strict=True):
        for name, q, dq in zip(robot.joints, *np.split(x, 2), strict=True):
            state.joint(name).qpos, state.joint(name).qvel = q, dq
        mujoco.mj_forward(model, state)
        mujoco.mj_subtreeVel(model, state)
        hull = state.body("hull")
        np.testing.assert_allclose(
            target, [*model.body_mass.sum() * hull.subtree_linvel, *hull.subtree_angmom], atol=1e-5
        )


@pytest.mark.parametrize("network", ["MLP", "CMMNet"])
def test_models_are_equivariant_with_slides_and_offsets(tmp_path, network):
    data = prepared(load_robot(rower(tmp_path / "rower.urdf")))
    task = MomentumTask(data.signature(), f"sagittal.models.{network}", width=16).double()
    assert task.equivariance_error(data.test.take(torch.arange(20))[0].double()) < 1e-12


def test_ranges_come_from_real_limits_and_are_symmetric(tmp_path):
    robot = load_robot(rower(tmp_path / "rower.urdf"))
    q, dq = (
        dict(zip(robot.joints, half.tolist(), strict=True)) for half in np.split(sampling_ranges(robot), 2)
    )
    assert (q["slide"], dq["slide"], dq["left_sweep"]) == ([-0.1, 0.3], [-2, 2], [-5, 5])
    assert q["left_sweep"] == pytest.approx([-1.5, 0.5])
    assert q["left_twist"] == pytest.approx([-np.pi, np.pi])
    chosen = sampling_ranges(robot, {"right_sweep": [0.1, 0.4]}, 3)
    assert chosen[robot.joints.index("left_sweep")] == pytest.approx([-0.9, -0.6])
    assert (chosen[5:] == [-3, 3]).all()
    np.testing.assert_allclose(
        sampling_ranges(load_robot("solo")), np.pi * np.array([[-1, 1]] * 12 + [[-4, 4]] * 12)
    )
    for choice, message in (
        ({"sweep": 1}, "Unknown joint 'sweep'"),
        (-1, "half-width"),
        ({"slide": [1, 2, 3]}, "slide"),
    ):
        with pytest.raises(ConfigError, match=message):
            sampling_ranges(robot, choice)


def test_targets_are_orbit_averages_and_the_raw_deviation_is_recorded():
    robot = load_robot("solo")
    data = prepared(robot)
    inputs, outputs = layouts(robot.symmetry)
    x, y = everything(data.test)
    raw = [robot.centroidal_momentum(*np.hsplit(moved, 2)) for moved in inputs.orbit(x.astype(float))]
    np.testing.assert_allclose(
        y, np.mean([outputs.transform(h, g) for g, h in enumerate(raw)], axis=0), atol=1e-6
    )
    assert np.abs(y - raw[0]).max() > 1e-4
    assert sorted(data.describe()["orbit_residuals"].values()) == pytest.approx([2e-4, 3e-3, 3e-3], rel=0.5)


def test_averaging_does_not_hide_a_wrong_group(tmp_path):
    robot = load_robot(rower(tmp_path / "lopsided.urdf", right_mass=1.02))
    with pytest.raises(DataError, match=f"deviates by .* under {robot.group.names[1]}"):
        prepared(robot, tolerance=1e-3)


def test_splits_ignore_group_and_fraction_and_statistics_ignore_held_out_samples():
    whole, part = prepared(load_robot("solo")), prepared(load_robot("solo", group="C2"), train_fraction=0.25)
    assert [len(split) for split in (whole.training, whole.validation, whole.test, part.training)] == [
        280,
        60,
        60,
        70,
    ]
    for split in ("validation", "test"):
        np.testing.assert_array_equal(
            *(np.hstack(everything(getattr(data, split))) for data in (whole, part))
        )
    x, y = everything(part.training)
    np.testing.assert_array_equal(x, everything(whole.training)[0][:70])
    assert (
        len(
            np.unique(
                np.vstack([everything(s)[0] for s in (whole.training, whole.validation, whole.test)]), axis=0
            )
        )
        == 400
    )
    orbit = layouts(part.robot.symmetry)[1].orbit(y)
    np.testing.assert_allclose(part.signature()["output_scale"], orbit.std(axis=(0, 1)), rtol=1e-5)


def test_whatever_determines_the_samples_changes_the_cache_key(tmp_path):
    robot, other = (load_robot(rower(tmp_path / f"{mass}.urdf", mass)) for mass in (1.0, 1.001))
    changes = [{}, {"samples": 420}, {"sample_seed": 1}, {"position_range": 0.1}, {"velocity_range": 1}]
    sets = [prepared(other), *(prepared(robot, **change) for change in changes)]
    assert len({data.describe()["split"]["test"]["key"] for data in sets}) == 6


def fill_slowly(log):
    def fill(folder):
        with log.open("a") as file:
            file.write("made\n")
        with (folder / "values").open("wb", buffering=0) as file:
            for _ in range(50_000):
                file.write(b"x")

    return (cached_folder("race", {"log": str(log)}, fill) / "values").stat().st_size


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_jobs_that_start_together_generate_once_and_read_whole_files(tmp_path):
    context = multiprocessing.get_context("fork")
    jobs = [
        context.Process(target=lambda: (tmp_path / f"size{fill_slowly(tmp_path / 'log')}").touch())
        for _ in range(6)
    ]
    for job in jobs:
        job.start()
    for job in jobs:
        job.join()
    assert [job.exitcode for job in jobs] == [0] * 6
    assert (tmp_path / "log").read_text() == "made\n"
    assert [file.name for file in tmp_path.glob("size*")] == ["size50000"]


def test_a_failed_generation_leaves_nothing_to_read():
    def fail(folder):
        (folder / "half").touch()
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        cached_folder("failing", {}, fail)
    assert [file.name for file in cached_folder("failing", {}, lambda folder: None).iterdir()] == ["key.json"]


def test_each_epoch_shows_every_sample_in_a_new_order():
    data = prepared(load_robot("solo"), batch_size=64)
    first, second = (torch.cat([data.training_indices(5 * epoch + k) for k in range(5)]) for epoch in (0, 1))
    assert set(first.tolist()) == set(second.tolist()) == set(range(280))
    assert not torch.equal(first, second)

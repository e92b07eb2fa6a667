import mujoco
import numpy as np
import pytest

from sagittal import load_robot
from sagittal.errors import ConfigError, DataError

from .test_momentum import everything, prepared, rower


@pytest.fixture
def robot(tmp_path):
    return load_robot(rower(tmp_path / "rower.urdf"))


def test_faults_give_what_mujoco_gives_for_the_altered_robot(tmp_path, robot):
    faults = {
        "mass": {"left_sweep": 0.3},
        "geometry": {"right_sweep": [0.05, 0, -0.02]},
        "zero": {"right_twist": 0.2},
        "gain": {"qd_slide": 0.5, "angular_z": -0.1},
    }
    spec = mujoco.MjSpec.from_file(str(tmp_path / "rower.urdf"))
    spec.body("hull").add_freejoint()
    spec.body("right_oar").pos += [0.05, 0, -0.02]
    model = spec.compile()
    for name in ("left_oar", "left_blade"):
        model.body(name).mass *= 1.3
        model.body(name).inertia *= 1.3
    state = mujoco.MjData(model)
    mujoco.mj_setConst(model, state)
    for x, target in zip(*everything(prepared(robot, faults=faults).test), strict=True):
        for name, q, dq in zip(robot.joints, *np.split(x, 2), strict=True):
            state.joint(name).qpos, state.joint(name).qvel = q, dq
        state.joint("right_twist").qpos -= 0.2
        state.joint("slide").qvel /= 1.5
        mujoco.mj_forward(model, state)
        mujoco.mj_subtreeVel(model, state)
        hull = state.body("hull")
        momentum = np.array([*model.body_mass.sum() * hull.subtree_linvel, *hull.subtree_angmom])
        np.testing.assert_allclose(target, momentum * [1, 1, 1, 1, 1, 0.9], atol=1e-5)


def test_a_robot_beyond_the_tolerance_is_taken_as_it_is_on_request(tmp_path):
    robot = load_robot(rower(tmp_path / "lopsided.urdf", right_mass=1.3), tolerance=0.5, group="C2")
    with pytest.raises(DataError, match=r"data\.as_is=true"):
        prepared(robot, tolerance=0.01)
    data = prepared(robot, tolerance=0.01, as_is=True)
    x, y = everything(data.test)
    np.testing.assert_allclose(y, robot.centroidal_momentum(*np.hsplit(x, 2)), atol=1e-6)
    assert max(data.describe()["orbit_residuals"].values()) > 0.05


def test_each_fault_has_samples_of_its_own_on_the_same_states(robot):
    changes = [{}, {"as_is": True}, *({"faults": {"zero": {"left_sweep": size}}} for size in (0.1, 0.2))]
    sets = [prepared(robot, **change) for change in changes]
    assert len({data.describe()["split"]["test"]["key"] for data in sets}) == 4
    np.testing.assert_array_equal(everything(sets[0].test)[0], everything(sets[3].test)[0])
    assert sets[3].describe()["faults"] == {"zero": {"left_sweep": [0.2]}}


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"faults": {"weight": {"slide": 1}}}, "Unknown key 'weight'"),
        ({"faults": {"mass": {"slid": 1}}}, "Unknown joint 'slid'"),
        ({"faults": {"gain": {"slide": 1}}}, "Unknown channel 'slide'"),
        ({"faults": {"mass": {"slide": -1}}}, "mass.slide: expected a number, above -1"),
        ({"faults": {"geometry": {"slide": 0.1}}}, "a list of 3 numbers"),
        ({"as_is": "no"}, "data.as_is"),
        ({"faults": {"zero": 0.1}}, "data.faults.zero"),
        ({"faults": {"zero": {"slide": 0.1}}, "as_is": False}, "Averaging would remove"),
    ],
)
def test_wrong_faults_are_refused_by_name(robot, settings, message):
    with pytest.raises(ConfigError, match=message):
        prepared(robot, **settings)

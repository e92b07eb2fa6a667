"""Links, split terms, histories, images and fitted terms in task files, against MuJoCo and flips."""

import mujoco
import numpy as np
import pytest
import torch
import yaml
from scipy.spatial.transform import Rotation

from sagittal import rl
from sagittal.cli.mirror import main
from sagittal.errors import ConfigError, DataError, SymmetryError

ARM = """<body name="vx300s_{side}/base" pos="{x} 0.5 0" euler="0 0 {yaw}"><geom size="0.05"/>
<body name="vx300s_{side}/upper" pos="0 0 0.1"><joint name="vx300s_{side}/waist" axis="0 0 1"/>
<geom size="0.03" pos="0.05 0 0"/><body name="vx300s_{side}/gripper_link" pos="0.2 0 0.1">
<joint name="vx300s_{side}/elbow" axis="0 1 0"/><geom size="0.03" pos="0.1 0 0"/></body></body></body>"""


@pytest.fixture
def case(repository, tmp_path):
    """`case(name, edit)` loads a file of tests/fixtures/cases/rl after `edit` has changed its content."""

    def load(name, edit=lambda content: None):
        content = yaml.safe_load((repository / f"tests/fixtures/cases/rl/{name}.yaml").read_text())
        edit(content)
        (tmp_path / "task.yaml").write_text(yaml.safe_dump(content, sort_keys=False))
        return rl.load_task(tmp_path / "task.yaml")

    return load


def mirrored(task, **groups):
    """What the written function makes of one row of each group."""
    rows = {name: torch.as_tensor(values, dtype=torch.float64)[None] for name, values in groups.items()}
    return {name: blocks[1].numpy() for name, blocks in rl.mirror_function(task)(obs=rows)[0].items()}


def numbered(task, group="policy"):
    """Signed channel numbers from 1, on which the tables and the written function must agree."""
    moves = task.observation_moves[group]
    row = np.arange(1.0, moves.dim + 1)
    np.testing.assert_allclose(mirrored(task, **{group: row})[group], moves.images(row[None])[1, 0])
    return moves.images(row[None])[1, 0].round(3).tolist()


def policy(**terms):
    return {"observations": {"policy": terms}}


def test_g1_tracking_exchanges_the_links(case):
    limbs = [("hip_roll", "knee", "ankle_roll"), ("shoulder_roll", "elbow", "wrist_yaw")]
    legs, arms = ([f"{side}_{part}_link" for side in ("left", "right") for part in limb] for limb in limbs)
    links = ["pelvis", *legs, "torso_link", *arms]

    def with_links(content):
        content["observations"]["critic"] |= {
            "anchor_ori": {"type": "base_orientation", "form": "6d"},
            "body_pos": {"type": "link_points", "links": links},
            "body_ori": {"type": "link_orientations", "links": links},
        }

    nearest, found = (np.array(numbered(case("g1_tracking", *edit), "critic")) for edit in ([], [with_links]))
    sources = [0, 4, 5, 6, 1, 2, 3, 7, 11, 12, 13, 8, 9, 10]
    np.testing.assert_array_equal(
        found[67:109], (np.arange(68, 110).reshape(14, 3)[sources] * [1, -1, 1]).ravel()
    )
    six = np.arange(110, 194).reshape(14, 6)[sources] * [1, -1, -1, 1, 1, -1]
    np.testing.assert_array_equal(found[109:193], six.ravel())
    np.testing.assert_array_equal(np.delete(found, range(67, 193)), np.delete(nearest, range(67, 193)))


def test_one_term_for_each_leg(case):
    task = case("one_term_per_leg")
    assert (numbered(task), task.notices) == ([2, 1], ())
    names = [part for term in task.actions.terms for part in term.components]
    actions = rl.mirror_function(task)(actions=torch.eye(len(names)))[1][len(names) :]
    for name, sign in (("knee", 1), ("hip_roll", -1), ("wrist_yaw", -1)):
        assert actions[names.index(f"left_{name}_joint"), names.index(f"right_{name}_joint")] == sign


def test_alohas_arm_gripper_arm_gripper(case, tmp_path):
    arms = ARM.format(side="left", x=-0.47, yaw=0) + ARM.format(side="right", x=0.47, yaw=180)
    (tmp_path / "aloha.xml").write_text(f"<mujoco><worldbody>{arms}</worldbody></mujoco>")
    task = case("aloha_14", lambda content: content.update(robot="aloha.xml"))
    assert numbered(task, "state") == [-4, 5, 6, -1, 2, 3]
    np.testing.assert_array_equal(task.action_moves.matrices, task.observation_moves["state"].matrices)


def test_split_terms_pair_by_side_and_never_by_their_order(task_file):
    def legs(*names, **keys):
        return {"type": "leg_values", "legs": list(names), **keys}

    def load(**terms):
        return rl.load_task(task_file(group="left_right", **policy(**terms)))

    sides = {"air_l": legs("LF"), "touch_l": legs("LF"), "touch_r": legs("RF"), "air_r": legs("RF")}
    assert numbered(load(**sides)) == [4, 3, 2, 1]
    with pytest.raises(ConfigError, match="which of a, b, c, d exchange"):
        load(**dict(zip("abcd", sides.values(), strict=True)))
    named = load(a=legs("LF", partner="d"), b=legs("LF"), c=legs("RF"), d=legs("RF"))
    assert numbered(named) == [4, 3, 2, 1]
    assert "b and c are taken to exchange" in named.notices[0]
    uneven = load(
        left=legs("LF", "LH", history=2),
        right=legs("RF", history=2),
        rear=legs("RH", history=2, partner=["left", "right"]),
    )
    assert numbered(uneven) == [5, 7, 6, 8, 1, 3, 2, 4]
    assert "exchanged" not in load(a=legs("LF", "RF", partner="b"), b=legs("LH", "RH")).summary()
    with pytest.raises(SymmetryError, match="does not keep the scale"):
        load(left=legs("LF", scale=2), right=legs("RF"))
    with pytest.raises(ConfigError, match="need one type and history"):
        load(left=legs("LF", partner="right"), right=legs("RF", history=2))


def test_whole_frames_and_then_a_scan(case):
    def with_except(content):
        content["history"]["policy"]["except"] = ["scan"]
        del content["observations"]["policy"]["scan"]["history"]

    def one_frame(content):
        del content["history"]

    single = np.array(numbered(case("frames_then_scan", one_frame)))
    frames = [single[:45] + 45 * k * np.sign(single[:45]) for k in range(5)]
    expected = np.concatenate([*frames, np.arange(226, 413).reshape(11, 17)[::-1]], axis=None).tolist()
    assert numbered(case("frames_then_scan", with_except)) == numbered(case("frames_then_scan")) == expected
    with pytest.raises(ConfigError, match="gyro follows the frames, so list it after last"):
        case("frames_then_scan", lambda content: content["history"]["policy"].update({"except": ["gyro"]}))


def test_a_history_by_term_may_except_any_term(task_file):
    history = {"policy": {"frames": 2, "by": "term", "except": ["w"]}}
    task = rl.load_task(task_file(**policy(w="yaw_rate", v="planar_vector"), history=history))
    assert numbered(task) == [-1, 2, -3, 4, -5]


@pytest.mark.parametrize(
    ("shape", "axis"), [([24, 32], -1), ([1, 24, 32], -1), ([24, 32, 3], -2), ([3, 120, 160], -1)]
)
def test_an_image_is_flipped_in_its_own_shape(case, shape, axis):
    image = {"image": {"type": "image", "shape": shape}}
    task = case("image_group", lambda content: content["observations"].update(depth=image))
    pixels = np.random.default_rng(0).normal(size=shape)
    for given in (pixels, pixels.ravel()):
        np.testing.assert_array_equal(
            mirrored(task, depth=given)["depth"].reshape(shape), np.flip(pixels, axis)
        )
    assert rl.check_mirror(task, rl.mirror_function(task)).ok
    with pytest.raises(ValueError, match="rows of images"):
        mirrored(task, depth=pixels.T)


def test_a_pair_of_cameras_exchanges(task_file):
    def load(**groups):
        return rl.load_task(task_file(observations=groups))

    image, (left, right) = {"type": "image", "shape": [1, 5, 6]}, np.arange(60.0).reshape(2, 1, 5, 6)
    apart = load(a={"eye": image | {"partner": "b.eye"}}, b={"eye": image})
    assert apart.symmetry.group.names == ("e", "left_right")
    np.testing.assert_array_equal(mirrored(apart, a=left, b=right)["a"], right[..., ::-1])
    pair = {"left": image | {"partner": "right"}, "right": image}
    both = np.concatenate([left, right])
    np.testing.assert_array_equal(mirrored(load(eyes=pair), eyes=both)["eyes"], both[::-1, :, ::-1])
    assert numbered(load(policy=pair | {"w": "yaw_rate"})) == [*(both[::-1, :, ::-1].ravel() + 1), -61]
    last = {name: term | {"shape": [5, 6, 1]} for name, term in pair.items()}
    stacked = both.transpose(1, 2, 0)
    np.testing.assert_array_equal(mirrored(load(eyes=last), eyes=stacked)["eyes"], stacked[:, ::-1, ::-1])
    with pytest.raises(ConfigError, match=r"is eyes\.cam_right its mirror image"):
        load(eyes={"cam_left": image, "cam_right": image})


def test_fitted_moves_in_a_file(task_file):
    def load(*channels):
        term = {"type": "fitted", "size": 2, "moves": {"left_right": list(channels)}}
        return rl.load_task(task_file(**policy(w="yaw_rate", x=term)))

    task = load({"x.1": 1, "w.1": 0.5}, {"x.2": -1, "offset": 1})
    assert numbered(task) == [-1, 2.5, -2]
    assert "no move was fitted for front_back" in task.notices[0]
    with pytest.raises(SymmetryError, match="Mirroring twice"):
        load(2, -1)
    for wrong in (0, 3, {"y.1": 1}, {"w.2": 1}, {"w": 1}):
        with pytest.raises(ConfigError, match=r"policy\.x\.moves"):
            load(1, wrong)


@pytest.fixture
def table(mjlab, tmp_path):
    """A task file of the stand-in's robot, and a function from its state to a frame of a motion."""
    spec = mjlab.robot_spec()
    model, links = spec.compile(), list(mjlab.MotionCommandCfg.body_names)
    (tmp_path / "table.xml").write_text(spec.to_xml())
    terms = {kind: {"type": f"link_{kind}", "links": links} for kind in ("vectors", "pseudovectors")}
    terms["axes"] = {"type": "link_orientations", "links": links, "form": "6d_by_column"}
    content = {"robot": "table.xml", "joints": "file", "actions": "joint_values", **policy(**terms)}
    (tmp_path / "table.yaml").write_text(yaml.safe_dump(content, sort_keys=False))

    def motion(states):
        data, frames = mujoco.MjData(model), []
        for data.qpos, data.qvel in states:
            mujoco.mj_forward(model, data)
            twists = np.zeros((model.nbody, 6))
            for body in range(model.nbody):
                mujoco.mj_objectVelocity(model, data, mujoco.mjtObj.mjOBJ_XBODY, body, twists[body], 0)
            arrays = (
                data.qpos[7:],
                data.qvel[6:],
                data.xpos[1:],
                data.xquat[1:],
                twists[1:, 3:],
                twists[1:, :3],
            )
            frames.append([values.copy() for values in arrays])
        keys = ("joint_pos", "joint_vel", "body_pos_w", "body_quat_w", "body_lin_vel_w", "body_ang_vel_w")
        return dict(zip(keys, map(np.array, zip(*frames, strict=True)), strict=True)) | {
            "fps": np.array([50])
        }

    return tmp_path / "table.yaml", motion


def random_states_and_their_images():
    """Under left_right, by hand. The legs are RL, FR, FL and RR."""
    generator = np.random.default_rng(0)
    qpos, qvel = generator.normal(size=(5, 15)), generator.normal(size=(5, 14))
    qpos[:, 3:7] /= np.linalg.norm(qpos[:, 3:7], axis=1, keepdims=True)
    joints = [(values[:, -8:].reshape(5, 4, 2)[:, ::-1] * [-1, 1]).reshape(5, 8) for values in (qpos, qvel)]
    new_qpos = np.hstack([qpos[:, :7] * [1, -1, 1, 1, -1, 1, -1], joints[0]])
    new_qvel = np.hstack([qvel[:, :6] * [1, -1, 1, -1, 1, -1], joints[1]])
    return list(zip(qpos, qvel, strict=True)), list(zip(new_qpos, new_qvel, strict=True))


def test_links_and_a_motion_file_move_as_in_mujoco(table, tmp_path):
    path, motion = table
    original, expected = map(motion, random_states_and_their_images())

    def matrices(quaternions):
        return Rotation.from_quat(quaternions.reshape(-1, 4), scalar_first=True).as_matrix()

    def row(frames):
        columns = matrices(frames["body_quat_w"][0]).mT[:, :2]
        return np.concatenate([frames["body_lin_vel_w"][0], frames["body_ang_vel_w"][0], columns], axis=None)

    found = mirrored(rl.load_task(path), policy=row(original))["policy"]
    np.testing.assert_allclose(found, row(expected), atol=1e-9)

    np.savez(tmp_path / "walk.npz", **original)
    arguments = [
        str(path),
        "--motion",
        str(tmp_path / "walk.npz"),
        "--motion-out",
        str(tmp_path / "other.npz"),
    ]
    main(arguments)
    with np.load(tmp_path / "other.npz") as file:
        assert set(file) == set(expected)
        for key, values in expected.items():
            convert = matrices if key == "body_quat_w" else np.asarray
            np.testing.assert_allclose(convert(file[key]), convert(values), atol=1e-5)
    with pytest.raises(SystemExit):  # it exists now
        main(arguments)


@pytest.mark.parametrize(
    ("key", "change", "message"),
    [
        ("joint_pos", lambda values: values[:, ::-1], "from where joint_pos puts it"),
        ("body_quat_w", lambda values: np.roll(values, -1, axis=2), "quaternions are wxyz"),
        ("body_pos_w", lambda values: values[:, 1:], r"has shape \[5, 8, 3\]"),
        ("joint_vel", lambda values: values * np.nan, "not finite"),
        ("fps", lambda values: np.ones((5, 4)), "not known how to mirror fps"),
    ],
)
def test_a_motion_that_would_be_mirrored_wrongly_is_refused(table, key, change, message):
    path, motion = table
    frames = motion(random_states_and_their_images()[0])
    with pytest.raises(DataError, match=message):
        rl.mirror_motion(rl.load_task(path), frames | {key: change(frames[key])})


def test_links_without_their_images_are_refused(task_file):
    with pytest.raises(SymmetryError, match="pairs link 'RF_foot' with 'LF_"):
        rl.load_task(task_file(**policy(p={"type": "link_points", "links": ["RF_foot"]})))
    with pytest.raises(SymmetryError, match="mm from"):
        rl.load_task(
            task_file(group="C2", **policy(p={"type": "link_points", "links": ["RF_foot", "LF_shank"]}))
        )

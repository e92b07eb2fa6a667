import html
import json
import re
import shutil
import subprocess

import numpy as np
import pytest

from sagittal.cli.symmetry import main
from sagittal.robots._catalogue import example_robots
from sagittal.robots.discovery._search import DEFAULT_TOLERANCE
from sagittal.robots.pictures import _page as picture

MARKUP = "</script><img src=x>/*SCRIPT*/"


def test_json_holds_the_whole_group(capsys):
    main(["solo", "--json"])
    found = json.loads(capsys.readouterr().out)
    assert (found["group"], found["order"], found["default_group"]) == ("C2xC2xC2", 8, "K4")
    mirror = found["elements"][1]
    assert mirror["rotation"] == np.diag([1, -1, 1]).tolist()
    assert (found["joints"][mirror["permutation"][0]], mirror["signs"][0], mirror["offsets"][0]) == (
        "FR_HAA",
        -1,
        0,
    )
    assert 1e-4 < mirror["residual"] < 4e-4


def test_text_shows_the_table_and_the_near_misses(capsys):
    main(["a1"])
    text = capsys.readouterr().out
    assert re.search(r"FL_hip_joint +-FR_hip_joint", text)
    assert re.search(r"Rejected front_back, a mirror across x:\n.*\n.*RL_calf_joint.*0% overlap", text)


def test_no_symmetry_is_no_error(capsys, tmp_path):
    hand = example_robots() / "allegro_hand_description/urdf/allegro_left_hand.urdf"
    main([str(hand), "--html", str(tmp_path / "hand.html")])
    assert "C1, of order 1" in capsys.readouterr().out


def test_help_states_the_real_default(capsys):
    with pytest.raises(SystemExit):
        main(["--help"])
    assert f"{DEFAULT_TOLERANCE})" in capsys.readouterr().out


def test_a_page_replaces_a_page_but_not_the_description(build, save, capsys, tmp_path):
    path = save(build.gripper())
    for _ in range(2):
        main([str(path), "--html", str(tmp_path / "page.html")])
    with pytest.raises(SystemExit, match="2"):
        main([str(path), "--html", str(path)])
    assert "is not a page of this command" in capsys.readouterr().err
    assert path.read_text() == build.gripper()


def test_the_mirrored_copy_is_the_mirror_image_with_its_colours_swapped(named):
    original, mirrored = picture.scene(named("mini_cheetah"))["copies"]
    for limb in range(4):
        before, after = (
            np.array([bone["ends"] for bone in copy["bones"] if bone["limb"] == limb])
            for copy in (original, mirrored)
        )
        np.testing.assert_allclose(after, before * [1, -1, 1], atol=2e-4)
    before, after = (np.array(copy["momenta"])[1:] - copy["momenta"][0] for copy in (original, mirrored))
    np.testing.assert_allclose(after, before * [[1, -1, 1], [-1, 1, -1]], atol=3e-4)


@pytest.fixture
def page(build, load, tmp_path):
    picture.write_page(load(build.radial(3).replace("knee0", html.escape(MARKUP))), tmp_path / "page.html")
    return tmp_path / "page.html"


def test_the_page_is_self_contained_and_names_are_data(page):
    text = page.read_text()
    assert "<img" not in text
    assert not re.search("https?:|href=", text)
    assert MARKUP in json.loads(re.search('application/json">(.*?)</script>', text)[1])["report"]


@pytest.mark.skipif(not shutil.which("chromium"), reason="needs chromium")
def test_a_browser_draws_every_copy_and_shows_names_as_text(page, tmp_path):
    pixels = "c.getContext('2d').getImageData(0, 0, c.width, c.height).data.buffer"
    count = f"c => new Set(new Uint32Array({pixels})).size"
    probe = f"<script>document.title = [...document.querySelectorAll('canvas')].map({count})</script>"
    page.write_text(page.read_text() + probe)
    flags = ["--headless", "--no-sandbox", "--disable-gpu", "--disable-background-networking", "--dump-dom"]
    command = ["chromium", *flags, f"--user-data-dir={tmp_path / 'profile'}", page.as_uri()]
    dom = subprocess.run(command, capture_output=True, text=True, check=True, timeout=120).stdout
    colours = [int(number) for number in re.search("<title>(.*)</title>", dom)[1].split(",")]
    assert len(colours) == 6
    assert min(colours) > 50
    assert html.escape(MARKUP) in dom
    assert "<img" not in dom

"""Robots known by name. Only the Mini Cheetah's description is part of this package."""

from dataclasses import dataclass
from importlib import import_module, metadata
from pathlib import Path

from sagittal.errors import RobotError

from . import mini_cheetah


@dataclass(frozen=True)
class CatalogueEntry:
    """`source` is a file of example-robot-data or a module of robot_descriptions. No `group` means all."""

    source: str
    group: str | None = None
    fixed_base: bool | None = None
    joints: tuple[str, ...] = ()


CATALOGUE = {
    "a1": CatalogueEntry("a1_description/urdf/a1.urdf"),
    "alexander": CatalogueEntry("alexander_description/urdf/alexander_v1.lowerBodyOnly.urdf"),
    "anymal_b": CatalogueEntry("anymal_b_simple_description/robots/anymal.urdf"),
    "anymal_c": CatalogueEntry("anymal_c_simple_description/urdf/anymal.urdf"),
    "atlas": CatalogueEntry("atlas_v4_description", "C2"),
    "b1": CatalogueEntry("b1_description/urdf/b1.urdf"),
    "bolt": CatalogueEntry("bolt_description/robots/bolt.urdf", "C2"),
    "centauro": CatalogueEntry("centauro_description/urdf/centauro.urdf"),
    "g1": CatalogueEntry("g1_description/urdf/g1_29dof_rev_1_0.urdf"),
    "go1": CatalogueEntry("go1_description/urdf/go1.urdf"),
    "go2": CatalogueEntry("go2_description/urdf/go2.urdf"),
    "human": CatalogueEntry("human_description/robots/human.urdf"),
    "hyq": CatalogueEntry("hyq_description/robots/hyq_no_sensors.urdf"),
    "icub": CatalogueEntry("icub_description/robots/icub_reduced.urdf"),
    "laikago": CatalogueEntry("laikago_description/urdf/laikago.urdf"),
    "mini_cheetah": CatalogueEntry("", "C2", joints=mini_cheetah.JOINTS),
    "quadruped": CatalogueEntry("quadruped_description/urdf/quadruped.urdf", "K4"),
    "romeo": CatalogueEntry("romeo_description/urdf/romeo_small.urdf"),
    "simple_humanoid": CatalogueEntry("simple_humanoid_description/urdf/simple_humanoid.urdf"),
    "solo": CatalogueEntry("solo_description/robots/solo12.urdf", "K4"),
    "solo8": CatalogueEntry("solo_description/robots/solo.urdf", "K4"),
    "talos": CatalogueEntry("talos_data/robots/talos_reduced.urdf"),
    "trifinger": CatalogueEntry("trifinger_edu_description", "C3", fixed_base=True),
}


def example_robots() -> Path:
    """The folder that holds the descriptions of example-robot-data."""
    try:
        package = metadata.distribution("example-robot-data")
    except metadata.PackageNotFoundError:
        raise RobotError(
            "This robot needs a package that is missing: pip install example-robot-data"
        ) from None
    return Path(str(package.locate_file("cmeel.prefix/share/example-robot-data/robots")))


def read_entry(name: str) -> bytes:
    """The URDF of a robot in the catalogue."""
    file = entry_file(name)
    return file.read_bytes() if file else mini_cheetah.urdf().encode()


def entry_file(name: str) -> Path | None:
    """Where that URDF lies; None for the one that is built here."""
    source = CATALOGUE[name].source
    if not source:
        return None
    try:
        if source.endswith(".urdf"):
            return (example_robots() / source).resolve(strict=True)
        return Path(import_module(f"robot_descriptions.{source}").URDF_PATH).resolve(strict=True)
    except RobotError:
        raise
    except Exception as error:  # the import clones a repository: git and the network fail in many ways
        action = (
            "find it in example-robot-data"
            if source.endswith(".urdf")
            else "download it with robot_descriptions"
        )
        raise RobotError(
            f"could not {action} ({type(error).__name__}). Pass its URDF file instead: "
            "robot.urdf=FILE in training, or the file in place of the name."
        ) from error

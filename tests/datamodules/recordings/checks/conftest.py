import numpy as np
import pytest

from sagittal.cli.data._main import main
from sagittal.datamodules.recordings import find_recordings, load_collection, load_mapping, make_schema
from sagittal.datamodules.recordings.checks import find_alarms
from sagittal.symmetry import LegFlags


@pytest.fixture
def check(capsys, kept_robots):
    """The command's exit status and all that it prints."""

    def run(*arguments):
        try:
            main(["check", *map(str, arguments)])
        except SystemExit as stop:
            return stop.code, "".join(capsys.readouterr())
        return 0, capsys.readouterr().out

    return run


@pytest.fixture(scope="session")
def cases(repository):
    return repository / "tests" / "fixtures" / "cases" / "logs"


@pytest.fixture
def trot(cases):
    """Six seconds of a made-up Go1 at 100 rows a second, with right labels."""
    with np.load(cases / "16_single_log" / "walk.npz") as log:
        return dict(log)


@pytest.fixture
def read(tmp_path, robot_named):
    """A path, or arrays that are saved as `walk.npz`, as training reads it."""

    def collection(log, robot="go1", mapping=None):
        path = tmp_path / "walk.npz" if isinstance(log, dict) else log
        if isinstance(log, dict):
            np.savez(path, **{name: values for name, values in log.items() if values is not None})
        if mapping:
            (tmp_path / "given.yaml").write_text(mapping)
        described = load_mapping(mapping and tmp_path / "given.yaml", path)
        files = find_recordings(path)
        schema = make_schema(robot_named(robot), files.values(), described, optional=[LegFlags("force")])
        return load_collection(path, files, schema, labels=None)

    return collection


@pytest.fixture
def alarms(read, robot_named):
    return lambda log, robot="go1", mapping=None: find_alarms(read(log, robot, mapping), robot_named(robot))


@pytest.fixture
def sensed(reference):
    """The arrays of a real log with foot sensors, such as `a1/trot_0`."""

    def arrays(name):
        with np.load(reference / "data" / "sensor_labels" / f"{name}.npz") as log:
            return dict(log)

    return arrays

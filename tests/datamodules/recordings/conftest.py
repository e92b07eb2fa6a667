import functools

import pytest

from sagittal import robots

_load_robot = functools.cache(robots.load_robot)


@pytest.fixture(scope="session")
def robot_named():
    return _load_robot


@pytest.fixture
def kept_robots(monkeypatch):
    """Commands load each robot once."""

    def load(name, **options):
        return _load_robot(name, **{key: value for key, value in options.items() if value})

    monkeypatch.setattr(robots, "load_robot", load)

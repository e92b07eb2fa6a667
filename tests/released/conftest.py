"""What each release offered and gave. Its own code wrote these fixtures; never regenerate them."""

import json
from pathlib import Path

import pytest

FIXTURES = Path(__file__).parents[1] / "fixtures"
RELEASES = ("076c54d", "427f187")


@pytest.fixture(scope="session")
def released():
    return FIXTURES / "release_076c54d"


def is_promised(path):
    """Whether no part of `module:name.attribute` has a leading underscore."""
    return not any(part.startswith("_") for part in path.replace(":", ".").split("."))


@pytest.fixture(scope="session", params=RELEASES)
def surface(request):
    stored = json.loads((FIXTURES / f"release_{request.param}" / "surface.json").read_text())
    for part in ("exports", "modules", "signatures", "attributes"):
        stored[part] = {path: value for path, value in stored[part].items() if is_promised(path)}
    return stored

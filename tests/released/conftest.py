import json
from pathlib import Path

import pytest

FIXTURES = Path(__file__).parents[1] / "fixtures" / "release_076c54d"


@pytest.fixture(scope="session")
def released():
    """What release 076c54d offered and gave. Its own code wrote these files; never regenerate them."""
    return FIXTURES


@pytest.fixture(scope="session")
def surface():
    return json.loads((FIXTURES / "surface.json").read_text())

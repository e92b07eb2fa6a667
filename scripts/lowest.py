"""Print pip constraints that hold each dependency at the lowest version that pyproject.toml declares."""

import re
import tomllib
from pathlib import Path


def main() -> None:
    project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text("utf-8"))["project"]
    for requirement in (*project["dependencies"], *project["optional-dependencies"]["rl"]):
        if not (bound := re.match(r"([\w-]+)>=([\d.]+)", requirement)):
            raise SystemExit(f"pyproject.toml: {requirement} has no lower bound.")
        print(f"{bound[1]}=={bound[2]}")


if __name__ == "__main__":
    main()

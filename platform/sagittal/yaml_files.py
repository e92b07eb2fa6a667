"""The one reader of YAML files that users write."""

from pathlib import Path
from typing import Any

import yaml

from sagittal.errors import ConfigError

MAX_BYTES = 4 * 2**20


class _Loader(yaml.SafeLoader):
    """Refuses a repeated key, which PyYAML would silently resolve to its last value."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        seen = set()
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode):
                if key.value in seen:
                    raise yaml.MarkedYAMLError(
                        problem=f"the key {key.value!r} appears twice", problem_mark=key.start_mark
                    )
                seen.add(key.value)
        return super().construct_mapping(node, deep)


def read_yaml(path: Path) -> dict[Any, Any]:
    """The mapping in a UTF-8 or UTF-16 file. Tags that build Python objects are refused."""
    try:
        if path.stat().st_size > MAX_BYTES:
            raise ConfigError(f"{path}: larger than {MAX_BYTES // 2**20} MiB, so not a settings file.")
        content = yaml.load(path.read_bytes(), _Loader)
    except OSError as error:
        raise ConfigError(f"{path}: {error.strerror}.") from None
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        raise ConfigError(f"{path}{line}: not valid YAML: {error.problem}.") from None
    except yaml.YAMLError:
        raise ConfigError(f"{path}: not UTF-8 or UTF-16 text. Save it as UTF-8.") from None
    if not isinstance(content, dict):
        raise ConfigError(f"{path}: expected lines of `key: value`.")
    return content

"""Programs written against a release keep working: its names, arguments, flags and config keys."""

import inspect
import re
from importlib import import_module

import pytest

from sagittal.experiments.config import compose, flatten, options


def resolve(path):
    module, _, names = path.partition(":")
    found = import_module(module)
    for name in names.split("."):
        found = getattr(found, name)
    return found


def test_every_released_name_is_still_exported(surface):
    for module, names in surface["exports"].items():
        assert set(names) <= set(import_module(module).__all__), module


@pytest.mark.filterwarnings("ignore::DeprecationWarning")  # from the imports of wandb
def test_every_released_import_path_still_imports(surface):
    missing = [
        f"{module}:{name}"
        for module, names in surface["modules"].items()
        for name in names
        if not hasattr(import_module(module), name)
    ]
    assert not missing


def test_every_released_call_still_binds_with_the_same_defaults(surface):
    for path, released in surface["signatures"].items():
        now = inspect.signature(resolve(path)).parameters
        positional = [p.name for p in now.values() if p.kind <= p.POSITIONAL_OR_KEYWORD]
        ordered = [name for name, kind, _ in released if kind.startswith("POSITIONAL")]
        assert positional[: len(ordered)] == ordered, path
        for name, kind, default in released:
            if kind == "VAR_KEYWORD":
                assert any(p.kind is p.VAR_KEYWORD for p in now.values()), path
            elif kind != "VAR_POSITIONAL":
                assert name in now, (path, name)
                assert default is None or repr(now[name].default) == default, (path, name)
        if not any(kind == "VAR_POSITIONAL" for _, kind, _ in released):
            required = {p.name for p in now.values() if p.default is p.empty and p.kind != p.VAR_KEYWORD}
            assert required <= {name for name, _, default in released if default is None}, path


def test_every_released_attribute_is_still_there(surface):
    for path, names in surface["attributes"].items():
        kind = resolve(path)
        assert set(names) <= {*dir(kind), *getattr(kind, "__dataclass_fields__", ())}, path


def test_every_released_flag_is_still_accepted(surface, capsys):
    for command, flags in surface["flags"].items():
        module, *words = command.split()
        with pytest.raises(SystemExit):
            import_module(module).main([*words, "--help"])
        assert set(flags) <= set(re.findall(r"(?<![\w-])--?[a-z][\w-]*", capsys.readouterr().out)), command


def test_every_released_config_key_is_still_there(surface):
    for group, names in surface["options"].items():
        assert set(names) <= set(options(group)), group
    for override, keys in surface["keys"].items():
        assert set(keys) <= set(flatten(compose([override]))), override

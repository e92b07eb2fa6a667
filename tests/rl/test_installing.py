import subprocess
import sys

import pytest

from sagittal import __version__

WITHOUT = """
import runpy, sys
sys.modules[{library!r}] = None
sys.argv = ["command", *{arguments!r}]
{code}
"""
COMMAND = "from sagittal.cli.mirror import main; main()"
EXAMPLE = "runpy.run_module('sagittal.rl.example', run_name='__main__')"


def run(library, code, *arguments, folder=None):
    script = WITHOUT.format(library=library, code=code, arguments=arguments)
    return subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, cwd=folder)


@pytest.mark.parametrize(
    ("library", "code", "arguments"),
    [
        ("yaml", COMMAND, ["mjlab_go1"]),
        ("scipy", COMMAND, ["mjlab_go1"]),
        ("pandas", EXAMPLE, []),
    ],
)
def test_a_missing_library_gets_a_short_message(library, code, arguments, tmp_path):
    result = run(library, code, *arguments, folder=tmp_path)
    assert (result.returncode, len(result.stderr.splitlines())) == (1, 1)
    assert (
        f'needs {library}, which is not installed. In a clone of sagittal, run: pip install ".[rl]"'
        in result.stderr
    )


def test_in_python_it_is_still_an_import_error():
    code = "try:\n    from sagittal.rl import load_task\nexcept ImportError as error:\n    print(error)"
    assert "sagittal.rl.load_task needs yaml" in run("yaml", code).stdout


def test_the_example_has_a_version():
    assert run("torch", EXAMPLE, "--version").stdout == f"sagittal {__version__}\n"

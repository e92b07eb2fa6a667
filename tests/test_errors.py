import os
import subprocess
import sys

PROGRAM = """
from sagittal.errors import short_errors
with short_errors():
    {}
"""


def run(statement, stdout):
    command = [sys.executable, "-c", PROGRAM.format(statement)]
    return subprocess.run(command, stdout=stdout, stderr=subprocess.PIPE, text=True)


def test_a_reader_that_stops_early_gets_no_traceback():
    reader, writer = os.pipe()
    os.close(reader)
    with os.fdopen(writer) as pipe:
        done = run("print('text' * 10_000)", pipe)
    assert (done.returncode, done.stderr) == (141, "")


def test_any_other_broken_pipe_is_shown():
    done = run("raise BrokenPipeError('a rank has gone')", subprocess.PIPE)
    assert done.returncode == 1
    assert "a rank has gone" in done.stderr

import argparse
import csv
import hashlib
import random
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from sagittal.cli.data import _download as cli_download
from sagittal.datamodules.recordings import download as downloading
from sagittal.datamodules.recordings import official
from sagittal.errors import ConfigError, DataError

CONTENT = random.Random(0).randbytes(200_000)
BLOB_ID = hashlib.sha1(b"blob 200000\0" + CONTENT).hexdigest()
CUT = 30_000


class Mirror(BaseHTTPRequestHandler):
    """Answers each request with the next fault of `server.faults`, then correctly."""

    def do_GET(self):
        fault = self.server.faults.pop(0) if self.server.faults else ""
        start = int(self.headers.get("Range", "bytes=0-")[6:-1])
        self.server.requests.append((self.path, start))
        if fault == "hang up":
            return
        if fault.isdigit() or start >= len(CONTENT):
            self.send_error(int(fault or 416))
            return
        start = 0 if "no ranges" in fault else start
        body = CONTENT[start:][::-1] if "corrupt" in fault else CONTENT[start:]
        self.send_response(206 if start else 200)
        if "no length" not in fault:
            self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body[:CUT] if "cut" in fault else body)

    def log_message(self, *_):
        pass


@pytest.fixture
def mirror(monkeypatch, tmp_path):
    monkeypatch.setenv("no_proxy", "*")
    monkeypatch.setenv("SAGITTAL_CACHE", str(tmp_path))
    monkeypatch.setattr(downloading, "FIRST_PAUSE_SECONDS", 0)
    monkeypatch.setattr(official, "BLOB_IDS", {"forest": BLOB_ID, "grass": BLOB_ID})
    with HTTPServer(("127.0.0.1", 0), Mirror) as server:
        server.faults, server.requests = [], []
        monkeypatch.setattr(official, "URL", f"http://127.0.0.1:{server.server_port}/mat")
        thread = threading.Thread(target=server.serve_forever, args=(0.01,))
        thread.start()
        yield server
        server.shutdown()
        thread.join()


def command(*arguments):
    parser = argparse.ArgumentParser()
    cli_download.add_arguments(parser)
    cli_download.run(parser.parse_args(arguments))


def forest():
    return official.download_dir() / "forest.mat"


def test_blob_id_is_gits(tmp_path):
    (tmp_path / "file").write_bytes(b"hello\n")
    assert official.blob_id(tmp_path / "file") == "ce013625030ba8dba906f756967f9e9ca394464a"


def test_names_split_and_checksums_are_the_published_ones(reference):
    rows = list(csv.DictReader((reference / "data" / "umich_files.csv").read_text().splitlines()))
    assert {row["recording"]: row["git_blob_sha1"] for row in rows} == official.BLOB_IDS
    assert {row["recording"] for row in rows if row["split"] == "test"} == set(official.TEST)
    assert {row["recording"] for row in rows if row["split"] == "train"} == set(official.TRAINING)


def test_fetches_each_file_once(mirror, capsys):
    command()
    assert "100%" in capsys.readouterr().err
    command()
    assert "0 downloaded, 2 already there" in capsys.readouterr().out
    assert mirror.requests == [("/mat/forest.mat", 0), ("/mat/grass.mat", 0)]
    assert forest().read_bytes() == CONTENT


def test_mirror_and_folder_can_be_chosen(mirror, tmp_path):
    command("grass", "--url", f"{official.URL}/other/", "--out", str(tmp_path / "my data"))
    assert mirror.requests == [("/mat/other/grass.mat", 0)]
    assert (tmp_path / "my data" / "grass.mat").read_bytes() == CONTENT


@pytest.mark.parametrize(
    ("faults", "starts"),
    [
        (["cut"] * 6, [CUT * n for n in range(7)]),
        (["cut", "no ranges"], [0, CUT]),
        (["corrupt"], [0, 0]),
        (["corrupt cut"], [0, CUT, 0]),
        (["cut, no length"], [0, 0]),
        (["503", "429", "hang up"], [0, 0, 0, 0]),
    ],
)
def test_recovers(mirror, faults, starts):
    mirror.faults += faults
    command("forest")
    assert [start for _, start in mirror.requests] == starts
    assert forest().read_bytes() == CONTENT
    assert not list(forest().parent.glob("*.part"))


@pytest.mark.parametrize(
    ("fault", "message", "requests"),
    [("corrupt", "checksum", 5), ("cut, no ranges", "cut off", 6), ("500", "500", 5), ("404", "404", 1)],
)
def test_gives_up_and_leaves_no_recording(mirror, fault, message, requests):
    mirror.faults += [fault] * 20
    with pytest.raises(DataError, match=f"forest.mat.*{message}.*--url"):
        command()
    assert len(mirror.requests) == requests
    assert all(path.name[0] == "." and ".mat" not in path.name for path in forest().parent.iterdir())


def test_a_later_command_resumes(mirror):
    mirror.faults += ["cut", "503"]
    with pytest.raises(DataError, match="resume"):
        command("forest", "--attempts", "1")
    command("forest")
    assert mirror.requests[-1] == ("/mat/forest.mat", CUT)
    assert forest().read_bytes() == CONTENT


@pytest.mark.parametrize(("left", "requests"), [(CONTENT, 0), (CONTENT + b"!", 2)], ids=["whole", "too long"])
def test_leftovers_of_a_killed_command(mirror, left, requests):
    forest().parent.mkdir()
    forest().with_name(".forest.part").write_bytes(left)
    command("forest")
    assert len(mirror.requests) == requests
    assert forest().read_bytes() == CONTENT


def test_a_different_file_is_replaced_only_on_request_and_only_by_a_correct_one(mirror):
    forest().parent.mkdir()
    forest().write_bytes(b"mine")
    with pytest.raises(DataError, match="--overwrite"):
        command()
    assert not mirror.requests
    mirror.faults += ["corrupt"]
    with pytest.raises(DataError, match="checksum"):
        command("--overwrite", "--attempts", "1")
    assert forest().read_bytes() == b"mine"
    command("--overwrite")
    assert forest().read_bytes() == CONTENT


@pytest.mark.parametrize("fault", ["cut", "cut, no length"])
def test_refuses_a_huge_reply(mirror, monkeypatch, fault):
    monkeypatch.setattr(downloading, "MAX_BYTES", CUT - 1)
    mirror.faults.append(fault)
    with pytest.raises(DataError, match="bytes"):
        command()
    assert not list(forest().parent.glob("*forest*"))


@pytest.mark.parametrize(
    "arguments", [["forrest"], ["--attempts", "0"], ["--url", "mat"], ["--url", "http://127.0.0.1:port"]]
)
def test_bad_arguments(mirror, arguments):
    with pytest.raises(ConfigError, match=arguments[0]):
        command(*arguments)
    assert not mirror.requests

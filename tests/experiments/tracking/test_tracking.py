"""W&B itself runs in these tests: offline, or against a stand-in server on loopback."""

import json
import os
import re
import signal
import struct
import subprocess
import sys
import threading
import time
from contextlib import suppress
from dataclasses import replace
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import scipy.io
import yaml

from sagittal.cli import status
from sagittal.experiments.code import UserCode
from sagittal.experiments.reports import upload, write_report
from sagittal.experiments.settings import LoggerSettings, compose
from sagittal.experiments.tracking import Relay, _trackers, describe_access
from sagittal.experiments.tracking import _relay as wandb_relay
from sagittal.experiments.tracking._trackers import group_name, open_tracker
from sagittal.experiments.training import train

pytestmark = pytest.mark.filterwarnings("ignore:The opentelemetry._logs module:DeprecationWarning")

LEGS = ("RF", "LF", "RH", "LH")
BLOCK = 32768
FACTS = {"model": "mlp", "task": "momentum", "robot": "solo", "group": "K4", "seed": 0, "versions": {}}
FACTS |= {"data_source": "simulated", "notices": ["Not a real robot."], "train_samples": 9, "parameters": 9}


def read_offline(folder):
    """A `.wandb` file is a LevelDB log: blocks of (checksum, length, kind, bytes), after a header."""
    from wandb.proto.wandb_internal_pb2 import Record

    (file,) = folder.glob("wandb/offline-run-*/*.wandb")
    data, at, whole, records = file.read_bytes(), 7, b"", []
    while at + 7 <= len(data):
        if BLOCK - at % BLOCK < 7:
            at += BLOCK - at % BLOCK
            continue
        _, length, kind = struct.unpack_from("<IHB", data, at)
        whole, at = whole + data[at + 7 : at + 7 + length], at + 7 + length
        if kind in (1, 4):  # a whole record, or the last piece of one
            records.append(Record.FromString(whole))
            whole = b""

    def of(kind):
        return [getattr(record, kind) for record in records if record.HasField(kind)]

    def values(items):
        return {item.key or ".".join(item.nested_key): json.loads(item.value_json) for item in items}

    def table(key):
        (found,) = file.parent.glob(f"files/media/table/{key}_*.json")
        return pd.DataFrame(**json.loads(found.read_text()))

    return SimpleNamespace(
        run=of("run")[0],
        config=values(of("run")[0].config.update),
        history={row.step.num: values(row.item) for row in of("history")},
        steps=[row.step.num for row in of("history")],
        summary=values(item for summary in of("summary") for item in summary.update),
        exit_code=of("exit")[0].exit_code,
        preempted=bool(of("preempting")),
        system={item.key for stats in of("stats") for item in stats.item},
        environment=of("environment"),
        table=table,
        images=[image.name for image in file.parent.glob("files/media/images/*/*.png")],
    )


class StandIn(BaseHTTPRequestHandler):
    """Just enough of W&B's server to create and resume one run, and to save a view."""

    def do_GET(self):
        self.server.fetched.append(self.path)
        self.reply({}, 404)

    def do_PUT(self):
        self.rfile.read(int(self.headers["Content-Length"]))
        self.reply({})

    def do_POST(self):
        body, server = json.loads(self.rfile.read(int(self.headers["Content-Length"]))), self.server
        if self.path.endswith("file_stream"):
            server.endings += [{key: body[key]} for key in ("preempting", "exitcode") if key in body]
            if lines := body.get("files", {}).get("wandb-history.jsonl"):  # each says where it belongs
                server.history[lines["offset"] : lines["offset"] + len(lines["content"])] = lines["content"]
            return self.reply({})
        operation, given = re.search(r"(?:query|mutation)\s+(\w+)", body["query"])[1], body.get("variables")
        server.calls.append((operation, given))
        if operation == "UpsertBucket" and given["name"] in server.deleted:
            message = f"run {given['name']} was previously created and deleted; try a new run id"
            return self.reply({"errors": [{"message": message}]}, 409)
        data = None if server.broken else self.answer(operation, given)
        return self.reply({"errors": [{"message": "refused"}]} if data is None else {"data": data})

    def answer(self, operation, given):
        history = self.server.history
        if "Viewer" in operation:
            return {"viewer": {"id": "1", "entity": "team", "flags": "{}", "teams": {"edges": []}}}
        if operation == "RunResumeStatus":
            run = {"name": given["name"], "historyTail": json.dumps(history[-1:]), "eventsTail": "[]"}
            run |= {"historyLineCount": len(history), "eventsLineCount": 0, "logLineCount": 0}
            run |= {"summaryMetrics": "{}", "config": self.server.config, "wandbConfig": '{"t": 1}'}
            return {"model": {"bucket": run if history else None}}
        if operation == "UpsertBucket":
            project = {"name": "sagittal", "entity": {"name": "team"}}
            return {"upsertBucket": {"bucket": {"id": "1", "name": given["name"], "project": project}}}
        if operation == "CreateRunFiles":
            files = [{"name": name, "uploadUrl": f"{self.server.url}/file"} for name in given["files"]]
            return {"createRunFiles": {"runID": "1", "uploadHeaders": [], "files": files}}
        if operation == "UpsertView2":
            self.server.view = given | {"id": "view-1"}
            return {"upsertView": {"view": self.server.view}}
        if operation == "View":
            return {"project": {"allViews": {"edges": [{"node": self.server.view}]}}}
        return None

    def reply(self, content, status=200):
        encoded = json.dumps(content).encode()
        self.send_response(status)
        self.send_header("Content-Length", str(len(encoded)))
        self.end_headers()
        self.wfile.write(encoded)

    def log_message(self, *_):
        pass


@pytest.fixture
def server(monkeypatch, tmp_path):
    """The user is logged in, with a made-up key, to a server that the test runs."""
    with ThreadingHTTPServer(("127.0.0.1", 0), StandIn) as server:
        server.url = f"http://127.0.0.1:{server.server_port}"
        server.calls, server.history, server.deleted, server.broken = [], [], set(), False
        server.config, server.endings, server.fetched = "{}", [], []
        for name in ("WANDB_BASE_URL", "WANDB_X_STATS_COREWEAVE_METADATA_BASE_URL"):
            monkeypatch.setenv(name, server.url)
        monkeypatch.setenv("GCE_METADATA_HOST", f"127.0.0.1:{server.server_port}")
        monkeypatch.setenv("WANDB_API_KEY", "0" * 40)
        monkeypatch.setenv("NETRC", str(tmp_path / "netrc"))
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.delenv("WANDB_MODE")
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        yield server
        server.shutdown()


@pytest.fixture(scope="module")
def config():
    return compose(["model=mlp"])


def attempt(config, folder, before, steps, exit_status=0):
    tracker = open_tracker(config, folder, FACTS, [{"step": step, "train/loss": 1 / step} for step in before])
    for step in steps:
        tracker.log({"step": step, "train/loss": 1 / step})
    tracker.close(exit_status)


@pytest.fixture(scope="module")
def trained(tmp_path_factory):
    """A real contact run, on noise."""
    root, random = tmp_path_factory.mktemp("tracked"), np.random.default_rng(0)
    (root / "data").mkdir()
    for name in ("road", "forest"):
        widths = {"q": 12, "qd": 12, "p": 12, "v": 12, "imu_acc": 3, "imu_omega": 3}
        log = {key: random.normal(size=(1200, width)) for key, width in widths.items()}
        scipy.io.savemat(
            root / "data" / f"{name}.mat", log | {"contacts": random.integers(2, size=(1200, 4))}
        )
    overrides = ["model=legnet", "model.width=4", f"data.path={root / 'data'}", f"sweep_dir={root / 'sweep'}"]
    overrides += [
        "data.labels=derived",
        "data.test_stride=10",
        "data.batch_size=8",
        "trainer.accelerator=cpu",
    ]
    return train(compose([*overrides, "trainer.max_steps=6", "trainer.log_every_n_steps=2"]))


def test_an_offline_run_holds_what_the_folder_does(trained):
    logged, results = read_offline(trained.path), trained.results()
    f1 = [results["metrics"][f"test/f1_{leg}"] for leg in LEGS]
    assert any(f1)
    assert [logged.summary[f"test/f1_{leg}"] for leg in LEGS] == f1
    assert logged.table("tables/per_leg").set_index("leg").loc[list(LEGS), "f1"].tolist() == f1
    assert logged.table("tables/per_recording")["recording"].tolist() == ["forest"]
    rows = pd.read_csv(trained.path / "metrics.csv")
    assert [logged.history[step]["train/loss"] for step in rows["step"]] == pytest.approx(rows["train/loss"])
    assert len(logged.images) == len(list(trained.path.glob("figures/*.png"))) > 0
    assert logged.config["device"] == logged.summary["device"] == results["device"] == "cpu"
    assert not logged.system
    assert logged.config["code"] == results["code"]
    assert logged.summary["alarms"] == results["alarms"]
    assert logged.config["model"] == trained.config()["model"]
    assert logged.config["data_source"] == "recordings, derived labels"
    assert logged.config["data_source"] in logged.run.tags
    assert all(notice in logged.run.notes for notice in results["notices"])
    assert (logged.run.run_group, logged.exit_code) == (group_name(trained.config()), 0)


def test_only_seeds_share_a_group(config):
    assert group_name(config) == group_name(config | {"seed": 1, "sweep_dir": "elsewhere"})
    assert group_name(config) != group_name(config | {"model": config["model"] | {"lr": 0.5}})
    assert group_name(config) != group_name(config | {"fingerprint": "other data"})


def test_runs_of_different_code_share_no_group(config):
    old, new = UserCode({"lab.py": "1"}), UserCode({"lab.py": "2"})
    before, edited, accepted = (
        group_name(config | {"user_code": code.to_dict()}) for code in (old, new, new.accepting(old))
    )
    assert before == accepted != edited


def test_the_server_gets_each_step_once_across_online_and_synced_attempts(config, server, tmp_path, capsys):
    folder = tmp_path / "run"
    attempt(config, folder, [], [1, 2], exit_status=1)
    attempt(config, folder, [1], [2, 3], exit_status=1)
    url = f"{server.url}/team/sagittal/runs/{(folder / 'wandb' / 'id').read_text()}"
    assert capsys.readouterr().err.splitlines() == [f"W&B: {url}"] * 2
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("WANDB_MODE", "offline")
        attempt(config, folder, [1, 2], [3, 4, 5])
    assert [json.loads(row)["_step"] for row in server.history] == [1, 2, 3]
    command = [sys.executable, "-m", "wandb", "sync", *tmp_path.glob("*/wandb")]
    subprocess.run(command, check=True, stdin=subprocess.DEVNULL, timeout=300, cwd=tmp_path)
    assert [json.loads(row)["_step"] for row in server.history] == [1, 2, 3, 4, 5]
    assert len({given["name"] for operation, given in server.calls if operation == "UpsertBucket"}) == 1


def test_a_run_that_was_deleted_is_logged_whole_under_a_new_id(config, server, tmp_path, capsys, monkeypatch):
    monkeypatch.setenv("WANDB_INIT_TIMEOUT", "6")
    (tmp_path / "wandb").mkdir()
    (tmp_path / "wandb" / "id").write_text("gone")
    server.deleted.add("gone")
    attempt(config, tmp_path, [1, 2], [3])
    new = (tmp_path / "wandb" / "id").read_text()
    assert new != "gone"
    assert f"W&B: {server.url}/team/sagittal/runs/{new}" in capsys.readouterr().err
    assert [json.loads(row)["_step"] for row in server.history] == [1, 2, 3]


def test_attempts_that_cannot_be_online_are_one_whole_offline_run(config, server, trained, tmp_path, capsys):
    def check(reason, before, steps, exit_status):
        attempt(config, tmp_path, before, steps, exit_status)
        logged, (line,) = read_offline(tmp_path), capsys.readouterr().err.splitlines()
        assert f"offline ({reason})" in line
        assert (logged.steps, logged.exit_code) == (before + steps, exit_status)
        return logged.run.run_id

    with pytest.MonkeyPatch.context() as patch:
        patch.delenv("WANDB_API_KEY")
        first = check("not logged in", [], [1, 2, 3], 1)
    assert not server.calls
    server.broken = True
    second = check("logging online failed", [1, 2], [3, 4], 1)  # the checkpoint is older than the last row
    server.shutdown()  # connections now go unanswered
    third = check("no network", [1, 2, 3, 4], [5], 0)
    assert first == second == third != read_offline(trained.path).run.run_id


@pytest.mark.parametrize("fault", ["raise SystemExit(1)", "import time; time.sleep(600)"])
def test_a_crashed_or_stuck_wandb_only_warns(config, fault, tmp_path, monkeypatch, capsys):
    (tmp_path / "wandb.py").write_text(fault)
    monkeypatch.syspath_prepend(tmp_path)
    if "sleep" in fault:
        monkeypatch.setattr(wandb_relay, "_CLOSE_SECONDS", 1)
    attempt(config, tmp_path / "run", [], range(1, 5000))  # more than a pipe holds
    (line,) = capsys.readouterr().err.splitlines()
    assert line.startswith("warning: W&B")


def wait_until(condition):
    deadline = time.monotonic() + 300
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def with_descendants(pid):
    children = [file.read_text().split() for file in Path(f"/proc/{pid}/task").glob("*/children")]
    return [
        pid,
        *(found for listed in children for child in listed for found in with_descendants(int(child))),
    ]


@pytest.mark.skipif(not Path("/proc/thread-self/children").exists(), reason="it finds processes in /proc")
@pytest.mark.parametrize(
    ("mode", "moment"), [("online", "logging"), ("offline", "logging"), ("online", "start")]
)
def test_sigterm_to_the_whole_job_marks_the_run_preempted(
    config, server, tmp_path, monkeypatch, capsys, mode, moment
):
    monkeypatch.setattr(wandb_relay, "_HURRIED_CLOSE_SECONDS", 300)
    monkeypatch.setenv("WANDB_MODE", mode)
    monkeypatch.setenv("WANDB_X_FILE_STREAM_TRANSMIT_INTERVAL", "0.1")
    tracker = open_tracker(config, tmp_path, FACTS, [{"step": 1, "train/loss": 1}])
    wait_until(lambda: tracker._relay._worker)
    if moment == "logging":
        wait_until(lambda: server.history if mode == "online" else list(tmp_path.glob("wandb/*/*.wandb")))
    processes = with_descendants(tracker._relay._worker.pid)
    assert moment == "start" or len(processes) > 1  # W&B's service is among them
    for pid in reversed(processes):
        with suppress(ProcessLookupError):
            os.kill(pid, signal.SIGTERM)
    tracker.log({"step": 2, "train/loss": 0.5})
    tracker.close(75)

    (line,) = capsys.readouterr().err.splitlines()
    if mode == "online":
        assert line.startswith(f"W&B: {server.url}")
        assert [json.loads(row)["_step"] for row in server.history] == [1, 2]
        assert server.endings[-2:] == [{"preempting": True}, {"exitcode": 75}]
    else:
        logged = read_offline(tmp_path)
        assert "offline (as asked)" in line
        assert (logged.steps, logged.preempted, logged.exit_code) == ([1, 2], True, 75)


@pytest.mark.parametrize(
    ("setting", "device", "wanted"),
    [
        ("null", "cpu x 2", False),
        ("null", "cuda (NVIDIA A100)", True),
        ("false", "cuda x 2 (NVIDIA A100)", False),
        ("true", "cpu", True),
    ],
)
def test_system_metrics_follow_the_device_unless_set(tmp_path, monkeypatch, setting, device, wanted):
    given = {}
    monkeypatch.setattr(_trackers, "Relay", lambda *_, **options: given.update(options))
    open_tracker(compose([f"logger.system_metrics={setting}"]), tmp_path, FACTS | {"device": device}, [])
    assert given == {"system_metrics": wanted}


def test_a_gpu_run_logs_system_metrics_and_its_code_but_nothing_of_the_host(
    config, server, tmp_path, monkeypatch
):
    monkeypatch.setenv("WANDB_MODE", "offline")
    monkeypatch.setenv("WANDB_X_STATS_SAMPLING_INTERVAL", "0.1")
    code = {"version": "0.3.0", "commit": "abc", "clean": True, "hash": "123", "files": {"lab.py": "456"}}
    tracker = open_tracker(config, tmp_path, FACTS | {"device": "cuda", "code": code}, [])
    # W&B writes its log in blocks, so wait until samples have filled one.
    wait_until(lambda: any(b"proc.memory" in file.read_bytes() for file in tmp_path.glob("wandb/*/*.wandb")))
    tracker.close(0)
    logged = read_offline(tmp_path)
    assert any(key.startswith("proc.memory") for key in logged.system)
    assert logged.config["code"] == code
    assert not logged.environment
    assert not server.fetched  # such as a cloud's metadata


def holding(secret, folder):
    return [file for file in folder.rglob("*") if file.is_file() and secret.encode() in file.read_bytes()]


def test_wandb_gets_the_alarms_and_no_setup_lines(server, tmp_path):
    config = compose(["model=mlp", "launcher=slurm", "launcher.setup=['export KEY=hunter2']"])
    server.history.append('{"_step": 1}')  # the release began this run, and sent the lines
    server.config = json.dumps({"launcher": {"value": config["launcher"]}, "earlier": {"value": "kept"}})
    open_tracker(config, tmp_path, FACTS | {"alarms": ["RF is mirrored."]}, []).close(0)
    sent = json.dumps(server.calls)
    assert "Alarm: RF is mirrored." in sent
    assert "signal_seconds" in sent
    assert "kept" in sent
    assert "hunter2" not in sent
    assert not holding("hunter2", tmp_path) + holding("0" * 40, tmp_path)


def test_the_setup_lines_in_a_released_folder_are_scrubbed(config, server, tmp_path, capsys):
    folder = tmp_path / "run"
    lines = ['export KEY="hunter2" # é]', f"echo {'x' * BLOCK} hunter2"]  # so that the record is in pieces
    stored = config | {"fingerprint": "0", "launcher": {"name": "slurm", "setup": lines, "minutes": 77}}
    relay = Relay(folder, LoggerSettings("wandb", "sagittal", mode="offline"), {"config": stored})
    relay.send(row={"step": 1, "train/loss": 0.5})
    relay.close(0)
    for name in ("run/config.yaml", "plan/run.yaml", "slurm/7_submission.sh", "slurm/7_0_submitted.pkl"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(yaml.safe_dump(stored))
    assert any(file.suffix == ".wandb" for file in holding("hunter2", folder))

    (own := tmp_path / "config.yaml").write_text("launcher: {setup: [my own file]}")
    status.main([str(folder)])
    assert "launcher.setup, which may hold keys, is in 1 of" in capsys.readouterr().out
    status.main([str(tmp_path), "--scrub"])
    assert "my own file" in own.read_text()
    assert "warning" not in capsys.readouterr().out
    left = {(file.parent.name, file.stat().st_mode & 0o777) for file in holding("hunter2", tmp_path)}
    assert left == {("slurm", 0o600)}
    command = [sys.executable, "-m", "wandb", "sync", folder / "wandb"]
    subprocess.run(command, check=True, stdin=subprocess.DEVNULL, timeout=300, cwd=tmp_path)
    assert [json.loads(row)["train/loss"] for row in server.history] == [0.5]
    assert re.search(r"minutes\W+77", json.dumps(server.calls))
    assert "hunter2" not in json.dumps(server.calls)


def test_access_is_described(server):
    assert describe_access(LoggerSettings("wandb")) == (True, "127.0.0.1 is reachable, and you have a key")
    server.shutdown()
    server.server_close()
    assert "cannot be reached" in describe_access(LoggerSettings("wandb"))[1]
    assert "no server was asked" in describe_access(LoggerSettings("wandb", mode="offline"))[1]


def test_csv_and_disabled_leave_no_files(config, tmp_path, monkeypatch):
    attempt(config | {"logger": {"name": "csv"}}, tmp_path, [], [1])
    monkeypatch.setenv("WANDB_MODE", "disabled")
    attempt(config, tmp_path, [], [1])
    assert not list(tmp_path.iterdir())


@pytest.fixture(scope="module")
def report(trained):
    return write_report(trained.path.parent)


def test_the_report_of_a_real_run_is_a_summary_run(trained, report):
    upload(report)
    logged, metrics = read_offline(trained.path.parent / "report"), trained.results()["metrics"]
    legs = logged.table("report/per_leg").set_index("leg")
    assert legs["f1_mean"].to_dict() == {leg: metrics[f"test/f1_{leg}"] for leg in LEGS}
    assert logged.table("curves/*f1_avg_table")["lineVal"].tolist() == [metrics["test/f1_avg"]]
    assert (logged.run.job_type, logged.config["data_source"]) == ("report", "recordings, derived labels")
    assert len(logged.images) == 2


def test_reports_of_a_logged_in_user_keep_one_dashboard(trained, report, server, tmp_path, capsys):
    for _ in range(2):
        upload(replace(report, folder=tmp_path))
        assert f"W&B dashboard: {server.url}/team/sagittal?nw=" in capsys.readouterr().err
    created, updated = (given for operation, given in server.calls if operation == "UpsertView2")
    assert (created.get("id"), updated["id"]) == (None, "view-1")
    for shown in (group_name(trained.config()), "report/per_leg", "test/f1_avg", "val/loss"):
        assert shown in updated["spec"]
    (runs,) = json.loads(updated["spec"])["section"]["runSets"]
    assert runs["grouping"] == [{"section": "run", "name": "group"}]

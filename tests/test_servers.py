"""The catalog, a standing Tiled server and the queue server: all real, on loopback."""

import os
import shutil
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import psutil
import pytest
from bluesky import plans as bp

import radtherm
from radtherm.plans import absolute_tie, fixed_point

# Tiled's and databroker's own.
pytestmark = [
    pytest.mark.slow,
    pytest.mark.filterwarnings(
        "ignore::DeprecationWarning",
        "ignore::PendingDeprecationWarning",
        "ignore::ResourceWarning",
        "ignore::pytest.PytestUnraisableExceptionWarning",
    ),
]

TOOLS = Path(sys.executable).parent


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def until(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.2)
    return found


def listens(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@contextmanager
def server(command, port, **options):
    process = psutil.Popen([str(part) for part in command], **options)
    try:
        until(lambda: listens(port) or process.poll() is not None)
        assert process.poll() is None
        yield process
    finally:
        family = [process, *process.children(recursive=True)]
        for each in family:
            each.kill()
        psutil.wait_procs(family, timeout=10)


def test_the_catalog_gives_tables_and_searches(radtherm_lab, exact_calibration):
    session = radtherm_lab("sim-exact", calibrations=exact_calibration)
    lab, db = session.lab, session.db
    session.RE(absolute_tie(lab, radiometer="fira2", repeats=2))
    session.RE(fixed_point(lab, radiometer="fira2", cell="Cu", steps_K=[20]))
    journalled = [
        document["data"]["fira2_volts"]
        for name, document in radtherm.read_journal(session.folder)
        if name == "event" and "phase" in document["data"]
    ]
    table = db[-1].table()
    assert list(table["fira2_volts"]) == journalled
    assert table["fira2_burst_volts"].iloc[3].mean() == pytest.approx(journalled[3])
    session.RE(bp.scan([lab.trap], lab.lift, 0, 2, 3))
    assert list(db[-1].table()["lift"]) == [0, 1, 2]

    def plans(**query):
        return [header.start["plan_name"] for header in db(**query)]

    assert plans(cell="Cu") == plans(plan_name="fixed_point") == ["fixed_point"]
    assert sorted(plans(radiometer="fira2")) == ["absolute_tie", "fixed_point"]
    assert plans(radiometer="lp2") == []
    assert [name for name, _ in db[-1].documents()][:2] == ["start", "descriptor"]


def test_runs_reach_a_tiled_server_and_catch_up_after_an_outage(
    radtherm_lab, write, tmp_path, monkeypatch, cli
):
    from tiled.client import from_uri

    port = free_port()
    url = f"http://127.0.0.1:{port}"
    monkeypatch.setenv("TILED_API_KEY", "testkey")
    serve = [TOOLS / "tiled", "serve", "catalog", tmp_path / "catalog.db", "--init"]
    serve += ["-w", tmp_path / "arrays", "-w", f"sqlite:///{tmp_path}/tables.db"]
    serve += ["--host", "127.0.0.1", "--port", port, "--api-key", "testkey"]
    session = radtherm_lab(write(f'extends = "sim"\n[tiled]\nurl = "{url}"\n'))
    log = session.folder / "log.txt"
    (during,) = session.RE(bp.count([session.lab.trap], 3))
    until(lambda: "could not publish" in log.read_text(encoding="utf-8"))
    with server(serve, port):
        (after,) = session.RE(bp.count([session.lab.trap], 2))
        session.close()
        client = from_uri(url, api_key="testkey")
        assert set(client) == {during, after}
        assert len(client[during].primary.read()["trap_volts"]) == 3
        client.delete_contents(during, recursive=True, external_only=False)
        assert radtherm.publish(session.folder, url, api_key="testkey") == 1
        assert radtherm.publish(session.folder, url, api_key="testkey") == 0
        client.context.close()


def test_the_same_profile_serves_the_queue_server(tmp_path, short_campaign):
    if not shutil.which("redis-server"):
        assert not os.environ.get("RADTHERM_NEEDS_SERVERS"), "redis-server is not installed"
        pytest.skip("redis-server is not installed")
    from bluesky_queueserver.manager.comms import zmq_single_request

    redis, control, info = free_port(), free_port(), free_port()
    (startup := tmp_path / "startup.py").write_text(
        "import radtherm\n\nglobals().update(radtherm.queue_namespace("
        f"'sim-exact', dry_run=True, out={str(tmp_path / 'out')!r}))\n"
    )
    (permissions := tmp_path / "permissions.yaml").write_text(
        "user_groups:\n  root: {allowed_plans: [null], allowed_devices: [null]}\n"
    )
    manager = [TOOLS / "start-re-manager", "--startup-script", startup]
    manager += ["--redis-addr", f"127.0.0.1:{redis}", "--user-group-permissions", permissions]
    manager += ["--existing-plans-devices", tmp_path / "existing.yaml"]
    manager += ["--zmq-control-addr", f"tcp://127.0.0.1:{control}"]
    manager += ["--zmq-info-addr", f"tcp://127.0.0.1:{info}"]

    def ask(method, **parameters):
        address = f"tcp://127.0.0.1:{control}"
        answer, error = zmq_single_request(
            method, parameters, zmq_server_address=address, timeout=9000
        )
        assert answer, error
        assert answer.get("success", True), answer
        return answer

    store = [
        "redis-server",
        "--bind",
        "127.0.0.1",
        "--port",
        redis,
        "--save",
        "",
        "--dir",
        tmp_path,
    ]
    with server(store, redis), server(manager, control, cwd=tmp_path):
        ask("environment_open")
        until(lambda: ask("status")["worker_environment_exists"])
        for name, settings in (
            ("count", {"detectors": ["trap"], "num": 2}),
            ("amplifier_gains", {"detector": "monitor"}),
            ("campaign", {"campaign": str(short_campaign)}),
        ):
            item = {"item_type": "plan", "name": name, "kwargs": settings}
            ask("queue_item_add", item=item, user="test", user_group="root")
        ask("queue_start")
        until(lambda: ask("status")["manager_state"] == "idle" and ask("history_get")["items"])
        history = ask("history_get")["items"]
        ask("environment_close")
        until(lambda: not ask("status")["worker_environment_exists"])
    assert [item["result"]["exit_status"] for item in history] == ["completed"] * 3, history[-1]
    assert radtherm.analyse(tmp_path / "out")["Cu"].temperature_K == pytest.approx(
        1357.802, abs=0.01
    )


def test_a_users_own_tests_get_the_fixture(tmp_path):
    (tmp_path / "analysis.py").write_text("raise ImportError('a user's module shadowed ours')")
    (tmp_path / "test_lab.py").write_text(
        "def test_it(radtherm_lab):\n"
        "    assert 'about 22' in radtherm_lab(seed=2).check('radiance-laser')\n"
    )
    done = subprocess.run([sys.executable, "-m", "pytest", "-q"], cwd=tmp_path, capture_output=True)
    assert b"1 passed" in done.stdout, done.stdout.decode()

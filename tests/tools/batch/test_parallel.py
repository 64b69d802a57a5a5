import os
import signal
import subprocess
import sys
import time

import psutil
import pytest
from distributed import LocalCluster

from rolib.errors import RolibError, RolibWarning
from rolib.tools.batch import parallel, retrieve_batch
from rolib.tools.batch.parallel import WorkerDiedError, parallel_map

BOTH = ["bp", "ss"]


@pytest.fixture(scope="module")
def cluster(local_cluster):
    """A real scheduler, and two worker processes, on loopback."""
    with LocalCluster(
        n_workers=2,
        threads_per_worker=2,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0", "allowed_failures": 0},
        silence_logs=100,
    ) as running:
        yield running


def test_a_cluster_gives_the_same_bytes(cluster, soundings, expected, contents, tmp_path):
    retrieve_batch(soundings, tmp_path, BOTH, scheduler=cluster.scheduler_address)
    assert contents(tmp_path) == expected


def test_a_worker_with_other_code_is_refused(cluster, soundings, tmp_path, monkeypatch):
    monkeypatch.setattr("rolib.tools.batch.folder.code_digest", lambda: "edited")
    monkeypatch.setattr(parallel, "edits_in_memory", dict)  # As if the files differed.
    with pytest.raises(RolibError, match="another version of rolib"):
        retrieve_batch(soundings[0], tmp_path, scheduler=cluster.scheduler_address)


def test_results_keep_their_order_and_few_items_are_held(cluster):
    drawn = []
    items = (drawn.append(number) or number for number in range(200))
    results = parallel_map(
        lambda n: (n * n, os.getpid()), items, scheduler=cluster.scheduler_address
    )
    processes = set()
    for place, (item, (square, process)) in enumerate(results):
        assert (item, square) == (place, place**2)
        assert len(drawn) - place <= 2 * parallel.TASKS_PER_WORKER * 4
        processes.add(process)
    assert place == 199
    assert len(processes - {os.getpid()}) == 2


def test_a_dying_worker_costs_only_an_item_that_always_kills(cluster, tmp_path):
    def work(number):
        if number == 2 and not (tmp_path / "once").exists():
            (tmp_path / "once").touch()
            os._exit(1)
        if number == 9:
            os._exit(1)
        return -number

    results = dict(parallel_map(work, range(12), scheduler=cluster.scheduler_address))
    assert isinstance(results.pop(9), WorkerDiedError)
    assert results == {number: -number for number in range(12) if number != 9}


def test_a_killed_run_resumes_on_local_workers_to_the_same_bytes(
    local_cluster, soundings, expected, contents, tmp_path
):
    command = [sys.executable, "-m", "rolib", "retrieve", *soundings, "-m", "bp", "-m", "ss"]
    with subprocess.Popen([*command, "-o", tmp_path, "--workers", "1"]) as process:
        while not any(tmp_path.glob("ss/[!.]*.nc")) and process.poll() is None:
            time.sleep(0.005)
        process.kill()
    assert not (tmp_path / "report.csv").exists()
    (tmp_path / "bp" / ".unfinished-0123.nc").write_text("half a profile")
    retrieve_batch(soundings, tmp_path, BOTH, workers=2)
    assert contents(tmp_path) == expected


def test_local_workers_listen_on_loopback_only_and_leave_ctrl_c_to_the_client():
    def listening(_):
        family = [psutil.Process(), psutil.Process().parent()]
        sockets = [socket for member in family for socket in member.net_connections()]
        return {socket.laddr.ip for socket in sockets if socket.status == "LISTEN"}

    with parallel._connect(1, None) as client:
        assert client.submit(listening, 0).result() == {"127.0.0.1"}
        assert client.submit(signal.getsignal, signal.SIGINT).result() == signal.SIG_IGN


@pytest.fixture
def empty_cluster(local_cluster):
    """A scheduler in this process, with no workers yet."""
    with LocalCluster(
        n_workers=0,
        processes=False,
        protocol="tcp://",
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
        silence_logs=100,
    ) as running:
        yield running


def test_an_adaptive_cluster_is_woken(empty_cluster, monkeypatch):
    address = empty_cluster.scheduler_address
    monkeypatch.setattr(parallel, "WORKER_TIMEOUT", 0.1)
    with pytest.raises(RolibError, match="has no workers"):
        list(parallel_map(abs, [-1], scheduler=address))
    monkeypatch.setattr(parallel, "WORKER_TIMEOUT", 60)
    empty_cluster.adapt(minimum=0, maximum=1, interval="50ms", wait_count=100)
    assert list(parallel_map(abs, [-1], scheduler=address)) == [(-1, 1)]


def test_a_lost_scheduler_is_named(empty_cluster, monkeypatch):
    monkeypatch.setattr(parallel, "CONNECT_TIMEOUT", 2)
    empty_cluster.scale(1)
    results = parallel_map(abs, range(10_000), scheduler=empty_cluster.scheduler_address)
    next(results)
    empty_cluster.close()
    with pytest.raises(RolibError, match="went away"):
        list(results)


def test_a_missing_scheduler_is_named(local_cluster, monkeypatch):
    import socket

    monkeypatch.setattr(parallel, "CONNECT_TIMEOUT", 0.2)
    with socket.socket() as ours:  # bound but not listening, so the port is nobody else's
        ours.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        with pytest.raises(RolibError, match="no Dask scheduler answers"):
            list(parallel_map(abs, [1], scheduler=address))


@pytest.mark.parametrize("settings", [{"workers": 0}, {"workers": 2, "scheduler": "unused"}])
def test_impossible_workers_are_refused(settings):
    with pytest.raises(RolibError, match="workers"):
        list(parallel_map(abs, [1], **settings))


def test_a_script_needs_no_guard_and_may_lie_among_namesakes(local_cluster, tmp_path):
    (tmp_path / "signal.py").write_text("raise SystemExit('the signal of a user')")
    (tmp_path / "scripts").mkdir()
    (tmp_path / "scripts" / "helper.py").write_text("def double(n): return 2 * n")
    (tmp_path / "scripts" / "study.py").write_text(
        "import os, helper\n"
        "from rolib.tools.batch.parallel import parallel_map\n"
        "def work(n): return helper.double(n), os.getpid()\n"
        "[(_, (value, process))] = parallel_map(work, [21], workers=2)\n"
        "print(value, process != os.getpid(), __spec__, os.environ.get('PYTHONSAFEPATH'))"
    )
    done = subprocess.run(
        [sys.executable, "scripts/study.py"], cwd=tmp_path, capture_output=True, text=True
    )
    assert (done.stdout, done.stderr) == ("42 True None None\n", "")


def test_workers_that_cannot_start_give_one_message(monkeypatch):
    def fail(**_):
        raise RuntimeError("Nanny failed to start.")

    monkeypatch.setattr("distributed.LocalCluster", fail)
    with pytest.raises(RolibError, match=r"could not start .*--workers 1"):
        list(parallel_map(abs, [1], workers=2))


def test_an_edited_rolib_keeps_the_work_in_its_own_process(monkeypatch):
    from rolib import earth

    def work(_):
        return earth.STANDARD_GRAVITY, os.getpid()

    monkeypatch.setattr(earth, "STANDARD_GRAVITY", 10)
    assert dict(parallel_map(work, [1], few=0)) == {1: (10, os.getpid())}
    with pytest.warns(RolibWarning, match="changed rolib.earth.STANDARD_GRAVITY, so the work"):
        assert dict(parallel_map(work, [1], workers=2)) == {1: (10, os.getpid())}
    with pytest.raises(RolibError, match="would run the installed code"):
        parallel.check_workers(None, "unused")

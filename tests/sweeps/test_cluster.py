"""Sweeps on a real scheduler with two workers, all on loopback."""

import json
import signal
import subprocess
import sys
from contextlib import ExitStack

import pytest
from distributed import Client

from counters import CountersError, load, sweep
from tests.conftest import COMMAND, ENVIRONMENT, wait_for

pytestmark = pytest.mark.slow

OPTIONS = {"vary": {"n0": range(12)}, "time": 1e5, "samples": 3, "seed": 1}


@pytest.fixture
def cluster(tmp_path):
    """The address, and the processes: the scheduler first."""
    file = tmp_path / "scheduler.json"
    shared = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    scheduler = ["scheduler", "--port", "0", *shared]
    worker = ["worker", "--nthreads", "1", "--no-nanny", *shared]
    with ExitStack() as stack:
        processes = []
        for role in (scheduler, worker, worker):
            command = [sys.executable, "-m", "dask", *role, "--scheduler-file", file]
            processes.append(
                stack.enter_context(subprocess.Popen(command, env=ENVIRONMENT, cwd=tmp_path))
            )
            stack.callback(processes[-1].kill)
        wait_for(lambda: file.exists() and file.read_text().rstrip().endswith("}"))
        address = json.loads(file.read_text())["address"]
        with Client(address) as client:
            client.wait_for_workers(2, timeout=120)
        yield address, processes


def test_a_killed_worker_loses_nothing(cluster):
    address, (_, victim, _) = cluster

    def kill_a_worker(fraction):
        if fraction == 0.25:
            victim.kill()

    remote = sweep(load("unary"), scheduler=address, progress=kill_a_worker, **OPTIONS)
    assert victim.poll() is not None
    assert not remote.failures
    assert remote.to_xarray().identical(sweep(load("unary"), **OPTIONS).to_xarray())

    solved = {"vary": {"b": [0.1, 0.2, 3]}}
    assert (
        sweep(load("unary"), scheduler=address, **solved).points
        == sweep(load("unary"), **solved).points
    )


def test_a_lost_scheduler_is_reported_and_the_sweep_goes_on_elsewhere(cluster, tmp_path):
    address, (scheduler, *_) = cluster
    options = {**OPTIONS, "out": tmp_path / "grid.nc"}
    with pytest.raises(CountersError, match="lost the connection"):
        sweep(load("unary"), scheduler=address, progress=lambda _: scheduler.kill(), **options)
    with pytest.raises(CountersError, match="cannot reach"):
        sweep(load("unary"), scheduler=address, **options)
    assert 0 < sweep(load("unary"), **options).reused < 12


def test_ctrl_c_frees_the_workers(cluster):
    address, _ = cluster
    endless = ["sweep", "unary", "--vary", "n0=1,2", "--time", "1e13", "--scheduler", address]
    with Client(address) as client, subprocess.Popen([*COMMAND, *endless], env=ENVIRONMENT) as run:
        wait_for(lambda: all(client.processing().values()))
        run.send_signal(signal.SIGINT)
        assert run.wait(60) == 130
        tasks = [client.submit(abs, -1, workers=[each], pure=False) for each in client.nthreads()]
        assert [each.result(timeout=200) for each in tasks] == [1, 1]


def test_the_loss_of_the_last_worker_is_reported(cluster, monkeypatch):
    address, (_, *workers) = cluster
    monkeypatch.setattr("counters.sweeps.cluster._RESTART_SECONDS", 1)
    with pytest.raises(CountersError, match="lost its last worker"):
        sweep("unary", scheduler=address, progress=lambda _: [x.kill() for x in workers], **OPTIONS)


def test_a_worker_that_cannot_import_the_package_is_reported(cluster):
    address, _ = cluster
    with Client(address) as client:
        hide = "import sys; sys.modules['counters'] = None"
        client.run(exec, hide, {})
        client.run_on_scheduler(exec, hide, {})
    with pytest.raises(CountersError, match=r"cannot import it .* on every worker"):
        sweep("unary", scheduler=address, **OPTIONS)

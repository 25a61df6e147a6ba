"""Ensembles and other work on a real scheduler with two workers."""

import contextlib
import os
import pickle
import signal
import subprocess
import sys
import threading

import numpy as np
import psutil
import pytest
from dask_cluster import DaskCluster, closed_port, is_gone, listening_hosts, wait_for
from numpy.testing import assert_array_equal

import ecell
from ecell._cluster import Failure, spread

ENDLESS = {"duration": 1e12, "points": 2, "runs": 4}


def assert_same(ours, theirs):
    assert_array_equal(ours.values, theirs.values)
    assert_array_equal(ours.summary().values, theirs.summary().values)
    assert_array_equal(ours.time, theirs.time)
    assert (ours.columns, ours.errors, ours.stats) == (theirs.columns, theirs.errors, theirs.stats)


def test_an_ensemble_equals_the_local_one_bit_for_bit(cluster, birth_death):
    job = {"duration": 10, "points": 6, "runs": 1003, "seed": 2**63 + 1}
    told = []
    runs = birth_death.ensemble(**job, cluster=cluster.address, progress=told.append)
    assert_same(runs, birth_death.ensemble(**job))
    assert told == sorted(told) and told[0] < told[-1] == 1
    reduced = birth_death.ensemble(**job, cluster=cluster.client, keep=False)
    assert_array_equal(reduced.summary().values, runs.summary().values)
    assert cluster.client.status == "running"
    assert set().union(*map(listening_hosts, [cluster.scheduler, *cluster.workers])) == {
        "127.0.0.1"
    }


def test_a_drawn_seed_is_told(cluster, birth_death):
    runs = birth_death.ensemble(1, 2, runs=40, cluster=cluster.client)
    assert_same(runs, birth_death.ensemble(1, 2, runs=40, seed=runs.stats["seed"]))


@pytest.mark.parametrize("method", ["radau", "hybrid"])
def test_a_model_in_mid_run_goes_on_as_it_does_here(cluster, examples, method):
    model = ecell.load(examples / "repressilator.xml", method=method, seed=4)
    model.add_logger("LacI")
    model.run(7)
    job = {"duration": 5, "points": 3, "set": {"K": np.linspace(20, 60, 9), "[TetR]": 50}}
    assert_same(model.ensemble(**job, cluster=cluster.client), model.ensemble(**job))


def test_failures_and_warnings_are_those_of_the_local_ensemble(cluster, caplog):
    builder = ecell.Builder().ode("x", "x^2", initial=1).constraint("x < 0.6", "x is large")
    model = builder.build(seed=1)
    job = {"duration": 1, "points": 3, "set": {"x": np.tile([0.1, 0.5, 2], 20)}}
    local = model.ensemble(**job)
    said, _ = caplog.messages, caplog.clear()
    runs = model.ensemble(**job, cluster=cluster.client)
    assert_same(runs, local)
    assert list(runs.errors) == list(range(2, 60, 3))
    assert caplog.messages == said and "in run 1, and the like in 39 more" in said[0]


@pytest.mark.parametrize("duration", [None, 3])
def test_a_scan_equals_the_local_one(cluster, birth_death, duration):
    job = {"over": {"birth": [1, 2, 3], "death": [0.5, 2]}, "duration": duration, "method": "ode"}
    scan = birth_death.scan(**job, cluster=cluster.client)
    assert_array_equal(scan["X"], birth_death.scan(**job)["X"])
    assert scan["X"][1, 1] == pytest.approx(1 - np.exp(-2 * (duration or np.inf)), rel=1e-5)


def test_a_bad_name_is_an_error_of_the_call(cluster, decay):
    for bad in ({"select": "Z"}, {"set": {"Z": [1, 2]}}):
        with pytest.raises(ecell.ModelError, match="Z"):
            decay.ensemble(1, runs=2, cluster=cluster.client, **bad)


def test_shared_data_is_loaded_once_for_each_worker(cluster):
    class Counted:
        def __reduce__(self):
            return os.urandom, (8,)

    def pause(token, item):
        threading.Event().wait(0.02)
        return os.getppid(), token, item

    done = spread(pause, Counted(), range(60), cluster=cluster.client)
    assert [item for _, _, item in done] == list(range(60))
    assert len({token for _, token, _ in done}) == len({worker for worker, _, _ in done})
    wait_for(lambda: not cluster.children())


def test_an_item_that_raises_or_crashes_stops_no_other_and_costs_no_worker(cluster):
    def invert(_, item):
        if item == 5:
            os.kill(os.getpid(), signal.SIGKILL)
        return 1 / item

    done = spread(invert, None, range(8), cluster=cluster.client)
    assert done[0] == Failure("ZeroDivisionError: division by zero")
    assert done[5] == Failure("its process crashed: Killed")
    assert done[1:5] + done[6:] == [1 / i for i in (1, 2, 3, 4, 6, 7)]
    assert not any(map(is_gone, cluster.workers))


def test_what_cannot_travel_is_refused(cluster):
    class Unloadable:
        def __reduce__(self):
            return __import__, ("a_module_that_workers_lack",)

    with pytest.raises(ecell.ModelError, match="cannot be sent"):
        spread(max, threading.Lock(), [1], cluster=cluster.client)
    with pytest.raises(ecell.Error, match=r"cannot load the job.*a_module_that_workers_lack"):
        spread(max, Unloadable(), [1], cluster=cluster.client)


def test_ctrl_c_cancels_the_job_on_the_workers(cluster, birth_death):
    wait_for(lambda: not cluster.children())

    def interrupt(fraction):
        if cluster.children():
            signal.raise_signal(signal.SIGINT)

    with pytest.raises(KeyboardInterrupt):
        birth_death.ensemble(**ENDLESS, cluster=cluster.client, progress=interrupt)
    wait_for(lambda: not cluster.children() and not any(cluster.client.processing().values()))


def test_a_worker_of_another_version_is_refused(cluster, decay):
    def claim(version):
        import ecell

        ecell.__version__ = version

    def later(fraction):
        cluster.client.run(claim, "0.0.1")

    worker = min(cluster.client.nthreads())
    try:
        cluster.client.run(claim, "0.0.1", workers=[worker])
        with pytest.raises(ecell.Error, match=rf"{worker} has E-Cell 0\.0\.1, but this is"):
            decay.ensemble(1, runs=2, cluster=cluster.client)
        cluster.client.run(claim, ecell.__version__)
        with pytest.raises(ecell.Error, match=r"a worker has E-Cell 0\.0\.1"):
            decay.ensemble(1, runs=10**7, keep=False, cluster=cluster.client, progress=later)
    finally:
        cluster.client.run(claim, ecell.__version__)


def test_a_killed_worker_loses_no_run(cluster, birth_death):
    job = {"duration": 50, "points": 3, "runs": 4000, "seed": 1}
    orphans = []

    def kill_one(fraction):
        busy = [worker for worker in cluster.workers if worker.children()]
        if 0 < fraction < 1 and busy and len(cluster.workers) == 2:
            orphans.extend(busy[0].children())
            cluster.kill(busy[0])

    runs = birth_death.ensemble(**job, cluster=cluster.client, progress=kill_one)
    assert_same(runs, birth_death.ensemble(**job))
    assert len(cluster.workers) == 1
    wait_for(lambda: all(map(is_gone, orphans)))


CLIENT = """
import os, pickle, signal, sys

def die(fraction):
    if fraction > 0.2:
        print(fraction, flush=True)
        os.kill(os.getpid(), signal.SIGKILL)

model, job = pickle.load(sys.stdin.buffer)
model.ensemble(**job, progress=die)
"""


def test_a_job_resumes_after_its_client_is_killed(cluster, birth_death, tmp_path):

    job = {"duration": 50, "points": 3, "runs": 20_000, "seed": 1}
    place = {"cluster": cluster.address, "store": tmp_path / "runs.zarr"}
    message = pickle.dumps((birth_death, job | place))
    killed = subprocess.run([sys.executable, "-c", CLIENT], input=message, stdout=subprocess.PIPE)
    assert killed.returncode == -signal.SIGKILL and float(killed.stdout) < 1
    wait_for(lambda: not cluster.children())
    told = []
    runs = birth_death.ensemble(**job, **place, progress=told.append)
    assert told[0] >= float(killed.stdout)
    assert_same(runs, birth_death.ensemble(**job))


def test_a_job_without_workers_says_so_and_a_lost_scheduler_is_an_error(
    tmp_path, birth_death, caplog, monkeypatch
):
    monkeypatch.setattr("ecell._cluster.job._PATIENCE_SECONDS", -1)
    with contextlib.closing(DaskCluster(tmp_path)) as lone:
        address = lone.address
        with pytest.raises(ecell.Error, match="scheduler was lost"):
            birth_death.ensemble(**ENDLESS, cluster=address, progress=lambda _: lone.close())
    assert "the cluster has no worker" in caplog.text


def test_an_unreachable_scheduler_is_an_error(decay, monkeypatch):
    monkeypatch.setattr("ecell._cluster.connection._CONNECT_SECONDS", 0.5)
    with closed_port() as address, pytest.raises(ecell.Error, match=f"{address} cannot be reached"):
        decay.ensemble(1, runs=2, cluster=address)


@pytest.mark.parametrize("bad", ["locl", "", 4, True, "tcp://127.0.0.1", ":8786"])
def test_what_is_no_cluster_is_refused(decay, bad):
    with pytest.raises(ecell.ModelError, match="cluster must be 'local', an address"):
        decay.ensemble(1, runs=2, cluster=bad)


def test_a_local_cluster_listens_on_loopback_and_leaves_nothing(birth_death):
    us, hosts = psutil.Process(), set()
    before = set(us.children()), listening_hosts(us)
    job = {"duration": 10, "points": 3, "runs": 100, "seed": 1}
    runs = birth_death.ensemble(
        **job, cluster="local", progress=lambda _: hosts.update(listening_hosts(us))
    )
    assert_same(runs, birth_death.ensemble(**job))
    assert hosts == before[1] | {"127.0.0.1"}
    wait_for(lambda: (set(us.children()), listening_hosts(us)) == before)


@pytest.mark.parametrize("duration", [None, 100])
def test_a_scan_is_spread(cluster, duration):
    model = ecell.Builder().parameters(k=1).ode("x", "1 - k * x", initial=0).build()
    scan = model.scan({"k": [1, 2, 4]}, duration, cluster=cluster.client)
    assert scan["x"] == pytest.approx([1, 0.5, 0.25], rel=1e-5)

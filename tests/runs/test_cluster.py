import json
import os
import subprocess
import sys
import threading
import time

import joblib
import numpy as np
import pytest
from distributed import Client, LocalCluster
from typer.testing import CliRunner

import uqdura as uq
from uqdura.cli import app
from uqdura.runs import cluster as cluster_module

STUDY = """
seed = 1
times = [1, 2]
model = { name = "carbonation-coupled", case = "marseille-c25-xc1" }
morris = { trajectories = 12 }
"""


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    """A real scheduler and two worker processes on loopback, each in a folder of its own."""
    with LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address=None) as cluster, Client(cluster) as client:
        command = [sys.executable, "-m", "distributed.cli.dask_worker", cluster.scheduler_address, "--no-nanny"]
        command += ["--nthreads", "1", "--no-dashboard", "--host", "127.0.0.1"]
        workers = [
            subprocess.Popen(command, cwd=tmp_path_factory.mktemp("worker"), stderr=subprocess.DEVNULL)
            for _ in range(2)
        ]
        try:
            client.wait_for_workers(2, timeout=120)
            yield client
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()


def test_a_cluster_gives_the_local_results_even_when_a_worker_is_killed(client, tmp_path):
    (tmp_path / "study.toml").write_text(STUDY)
    results = []
    for name, where in (("local", []), ("cluster", ["--scheduler", client.scheduler.address])):
        before = len(client.get_task_stream())
        outcome = CliRunner().invoke(app, ["run", str(tmp_path / "study.toml"), "--out", str(tmp_path / name), *where])
        assert outcome.exit_code == 0, outcome.output
        assert (len(client.get_task_stream()) > before) == bool(where)
        results.append(json.loads((tmp_path / name / "results.json").read_text()))
    assert results[0] == results[1]

    victim = min(client.run(os.getpid).values())

    def slow(a):
        time.sleep(0.05)
        if os.getpid() == victim and a.min() > 60:
            os._exit(9)
        return a**2

    with joblib.parallel_config(backend="dask"), client.as_current():
        runs = uq.run_model(uq.Model(slow, version="1"), {"a": np.arange(320.0)}, store=tmp_path / "runs")
    np.testing.assert_array_equal(runs.outputs["margin"], np.arange(320.0) ** 2)
    assert len(client.run(os.getpid)) == 1


def test_the_only_worker_is_used_and_its_death_ends_in_an_error(client, monkeypatch):
    for address in list(client.nthreads())[1:]:
        client.retire_workers([address], close_workers=True)
    monkeypatch.setattr(cluster_module, "_GRACE", (1.0, 1.0))
    here, samples = os.getpid(), {"a": np.arange(8.0)}
    with joblib.parallel_config(backend="dask"), client.as_current():
        assert here not in uq.run_model(lambda a: os.getpid() + 0 * a, samples).outputs["margin"]
        lock = threading.Lock()
        with pytest.raises(uq.UqduraError, match="cannot be sent to workers"):
            uq.run_model(lambda a: a + lock.locked(), samples)
        with pytest.raises(uq.UqduraError, match="worker died.*no worker"):
            uq.run_model(lambda a: os._exit(9) if os.getpid() != here else a, samples)


@pytest.mark.slow
def test_a_sample_that_kills_each_worker_it_meets_ends_in_an_error():
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with (
        LocalCluster(**options) as cluster,
        Client(cluster),
        joblib.parallel_config(backend="dask", wait_for_workers_timeout=60),
        pytest.raises(uq.UqduraError, match="worker died.*killed every worker"),
    ):
        uq.run_model(lambda a: os._exit(9) if (a == 7).any() else a, {"a": np.arange(40.0)})

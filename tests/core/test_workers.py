import os
import subprocess
import sys
import threading
from pathlib import Path

import pytest

import optled
from optled.core import workers
from tests.cases import stored_trials

pytestmark = pytest.mark.slow


@pytest.fixture
def cluster(tmp_path):
    """A scheduler on loopback, and two worker processes in a folder that holds none of the case's files."""
    distributed = pytest.importorskip("distributed")
    (elsewhere := tmp_path / "elsewhere").mkdir()
    options = {
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "scheduler_kwargs": {"dashboard": False},
    }
    with distributed.LocalCluster(n_workers=0, processes=True, **options) as scheduler:
        command = [
            sys.executable,
            "-m",
            "dask",
            "worker",
            scheduler.scheduler_address,
            "--no-nanny",
            "--nthreads=1",
        ]
        command += ["--host=127.0.0.1", "--no-dashboard", "--dashboard-address=127.0.0.1:0"]
        this_optled = os.environ | {"PYTHONPATH": str(Path(optled.__file__).parents[1])}
        processes = [subprocess.Popen(command, cwd=elsewhere, env=this_optled) for _ in range(2)]
        try:
            scheduler.wait_for_workers(2, timeout=120)
            yield scheduler.scheduler_address, processes
        finally:
            for process in processes:
                process.kill()
                process.wait()


def test_a_cluster_gives_the_local_results_even_when_a_worker_is_killed(
    case_file, tmp_path, cluster, monkeypatch
):
    address, processes = cluster
    case = optled.load_case(case_file, {"search.stages": [512, 1024], "search.bounds": False})
    local = optled.search_policy(case, out=tmp_path / "local")
    killed, run = threading.Event(), workers.Cluster.run

    def run_and_kill(self, experiment, jobs):
        for block in run(self, experiment, jobs):
            if not killed.is_set():
                assert len(jobs) > 2
                processes[0].kill()
                killed.set()
            yield block

    monkeypatch.setattr(workers.Cluster, "run", run_and_kill)
    monkeypatch.setattr(workers.Threads, "run", None)
    remote = optled.search_policy(case, out=tmp_path / "remote", scheduler=address)
    assert killed.is_set() and processes[0].poll() is not None
    assert remote.to_json() == local.to_json()
    assert stored_trials(tmp_path / "remote") == stored_trials(tmp_path / "local")


def test_a_cluster_lights_and_simulates_a_building(tmp_path, cluster, monkeypatch):
    short = {"search.stages": [4], "search.replications": 8, "operation.horizon": 60}
    case = optled.load_case("small-school", short)
    monkeypatch.setenv("OPTLED_CACHE", str(tmp_path / "cache"))
    with monkeypatch.context() as patch:
        patch.setattr(workers.Threads, "run", None)
        patch.setattr("optled.lighting.radiance.Tracer.contributions", None)
        remote = optled.plan(case, out=tmp_path / "remote", scheduler=cluster[0])
    assert remote.to_json()["cost"] == optled.plan(case, out=tmp_path / "local").to_json()["cost"]

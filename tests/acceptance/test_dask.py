"""A builder as one more user of a Dask cluster: adaptive scaling, idle time-outs, the dashboard."""

from collections import Counter

import psutil
import pytest
from dask.utils import key_split
from distributed import Client, LocalCluster

from examples import gallery
from tests.acceptance import spy
from tests.acceptance.jobs import assert_is_the_rod, held_up, progress, rod
from tests.acceptance.processes import Service, dask_scheduler, dask_worker, eventually, free_port


@pytest.fixture(scope="module")
def port():
    return free_port()


@pytest.fixture(scope="module")
def waiting_service(tmp_path_factory, port):
    folder = tmp_path_factory.mktemp("patient")
    env = {"WARMGRID_POINT_TRIES": 1}
    with Service(folder, "--scheduler", f"tcp://127.0.0.1:{port}", env=env) as running:
        yield running.alive()


@pytest.fixture
def patient(waiting_service):
    """A service with no job, which waits for whichever scheduler a test starts on ``port``."""
    yield waiting_service
    for job in waiting_service.get("/v1/surrogates")["items"]:
        waiting_service.http.delete(f"/v1/surrogates/{job['id']}").raise_for_status()


def pids_at_work(cluster, folder):
    """The cluster's present workers that have begun a batch."""
    present = {nanny.pid for nanny in list(cluster.workers.values())}
    return present & {solve["pid"] for solve in spy.solves(folder)}


@pytest.mark.slow
def test_an_adaptive_cluster_grows_from_nothing_to_its_maximum_and_back(patient, port, tmp_path):
    cluster = LocalCluster(
        n_workers=0,
        threads_per_worker=1,
        scheduler_port=port,
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
        local_directory=tmp_path,
        preload=[spy.__file__],
        env={"SPY_RECORD": str(spy.environment(tmp_path)["SPY_RECORD"])},
    )
    with cluster:
        cluster.adapt(minimum=0, maximum=3, interval="200ms", wait_count=10)
        # One level of 200 s for one worker. Between two levels, Dask may rightly retire workers.
        long = patient.submit(gallery.smooth(100, level=2, cells=[8]) | {"name": "slow"})
        eventually(lambda: len(pids_at_work(cluster, tmp_path)) == 3)
        with held_up(patient, tmp_path, "held") as path:
            patient.post(f"{long}/cancel")
            # The idle workers are retired. The busy one stays, and solves its batch once.
            eventually(lambda: len(cluster.scheduler.workers) == 1)
        patient.wait(path)
        assert_is_the_rod(patient, patient.build(rod("afterwards")))
        eventually(lambda: not cluster.scheduler.workers and not cluster.workers)
        assert not cluster.scheduler.tasks

    assert patient.get(path)["points"] == 321
    solves = Counter((s["name"], index) for s in spy.solves(tmp_path) for index in s["indices"])
    assert set(solves.values()) == {1}


@pytest.mark.slow
def test_an_idle_timeout_ends_the_scheduler_only_after_the_build(patient, port, start, tmp_path):
    path = patient.submit(rod("slow, busy", level=7))  # Seven seconds.
    scheduler = start(dask_scheduler(tmp_path, "--idle-timeout", "4s", port=port))
    start(dask_worker(tmp_path, scheduler, env=spy.environment(tmp_path)))
    eventually(lambda: patient.get(path)["status"] == "succeeded" or not scheduler.running)
    assert progress(patient, path)["stored_points"] == 705
    assert scheduler.popen.wait(60) == 0


@pytest.mark.slow
def test_a_point_that_kills_the_only_worker_is_found(patient, port, start, tmp_path):
    """Each death leaves the scheduler with tasks that no worker can take."""
    scheduler = start(dask_scheduler(tmp_path, port=port))
    start(dask_worker(tmp_path, scheduler, "--nanny", env=spy.environment(tmp_path)))
    error = patient.wait(patient.submit(rod("poison")), "failed")["error"]
    assert "died on each of 1 tries" in error["cause"]
    begun = [s["indices"] for s in spy.solves(tmp_path) if spy.BAD_POINT in s["indices"]]
    assert begun[2:] == [[spy.BAD_POINT]]  # After the batch, and the batch alone.
    assert_is_the_rod(patient, patient.build(rod("afterwards")))


@pytest.fixture(scope="module")
def bare(tmp_path_factory):
    """A service and a worker, on a scheduler that cannot import warmgrid."""
    folder = tmp_path_factory.mktemp("bare")
    without = "import sys\nsys.modules.update(warmgrid=None, warmgrid_service=None)"
    with (
        dask_scheduler(folder, "--preload", without) as scheduler,
        dask_worker(folder, scheduler),
        Service(folder, "--scheduler", scheduler.address) as service,
    ):
        yield service.ready(), scheduler.address


def test_the_dashboard_shows_named_tasks_of_each_job(bare):
    service, address = bare
    with Client(address, set_as_default=False) as client:
        client.get_task_stream()  # The first call starts the record.
        id = service.get(service.build(rod("watched")))["id"]
        keys = [task["key"] for task in client.get_task_stream()]
    assert set(map(key_split, keys)) == {"discretize", "solve-points", "estimate-mesh-error"}
    assert {key[1] for key in keys} == {id}


def test_a_builder_connects_to_nothing_but_the_scheduler(bare):
    service, address = bare
    assert_is_the_rod(service, service.build(rod("remote")))
    # Dask keeps a connection for further use, so one to the worker would still be open.
    connections = psutil.Process(service.popen.pid).net_connections("inet")
    outgoing = [each.raddr for each in connections if each.laddr.port != service.port]
    assert {f"tcp://{peer.ip}:{peer.port}" for peer in outgoing} == {address}

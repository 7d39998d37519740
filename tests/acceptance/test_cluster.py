"""Separate APIs and builders on PostgreSQL, with a real Dask scheduler."""

import signal
import time
from contextlib import ExitStack
from types import SimpleNamespace

import pytest
from distributed import Client, Security

from benchmarks import faults
from tests.acceptance import spy
from tests.acceptance.jobs import answers, assert_is_the_rod, held_up, progress, rod
from tests.acceptance.processes import Service, dask_scheduler, dask_worker, eventually
from tests.postgres import Cluster


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """Two APIs, two builders and two workers."""
    folder = tmp_path_factory.mktemp("site")
    with ExitStack() as stack:
        start = stack.enter_context
        postgres = start(Cluster())
        scheduler = start(dask_scheduler(folder))
        flags = ["--database-url", postgres.url(), "--scheduler", scheduler.address, "--role"]
        env = {"WARMGRID_LEASE_SECONDS": 4}
        site = SimpleNamespace(folder=folder, postgres=postgres, scheduler=scheduler)
        site.apis = [start(Service(folder, *flags, "api")) for _ in range(2)]
        site.builders = [Service(folder, *flags, "builder", env=env) for _ in range(2)]
        site.builders[0].env["WARMGRID_BUILDER_PORT"] = str(site.builders[0].port)
        for builder in site.builders:
            start(builder)
        site.workers = [
            start(dask_worker(folder, scheduler, env=spy.environment(folder))) for _ in range(2)
        ]
        for api in site.apis:
            api.ready()
        for builder in site.builders:
            eventually(lambda builder=builder: builder.log.count("worker ready") >= 2)
        site.undisturbed = answers(api, api.build(rod("undisturbed")))
        yield site


def pids(site, name):
    return {solve["pid"] for solve in spy.solves(site.folder, name)}


@pytest.mark.slow
def test_a_builder_with_a_port_serves_only_probes_and_metrics(site):
    watched, silent = site.builders
    assert watched.get("/healthz") == {"status": "ok"}
    assert "warmgrid_points_stored_total" in watched.http.get("/metrics").text
    assert watched.http.get("/v1/surrogates").status_code == 404
    assert not silent.answers("/healthz")


def test_either_api_serves_what_both_workers_built(site):
    one, other = site.apis
    paths = [api.submit(rod(f"slow {k}", level=5)) for k, api in enumerate(site.apis * 2)]
    for path in paths:
        other.wait(path)
        assert_is_the_rod(one, path)
    workers = set().union(*(pids(site, f"slow {k}") for k in range(4)))
    assert workers == {worker.popen.pid for worker in site.workers}

    other.post(f"{path}/refine", {"level": 6})
    one.wait(path)
    assert answers(one, path) == site.undisturbed
    assert other.http.delete(path).is_success
    eventually(lambda: one.http.get(f"{path}/moments").status_code == 404, 10)


def test_a_frozen_builder_loses_its_job_and_cannot_write_when_it_wakes(site):
    api = site.apis[0]
    with held_up(api, site.folder, "held, frozen") as path:
        id = api.get(path)["id"]
        (holder,) = [builder for builder in site.builders if id in builder.log]
        holder.popen.send_signal(signal.SIGSTOP)
    try:
        api.wait(path)
    finally:
        holder.popen.send_signal(signal.SIGCONT)
    metrics = api.get(f"{path}/metrics")
    api.build(rod("slow, after the thaw", level=4))
    assert api.get(f"{path}/metrics") == metrics
    assert progress(api, path)["stored_points"] == 321
    assert answers(api, path) == site.undisturbed


def test_an_outage_pauses_a_job(site):
    api = site.apis[0]
    with held_up(api, site.folder, "held, outage") as path:
        stored = api.get(path)["points"]
        site.postgres.stop()
        moment = time.time()
    try:
        assert api.http.get(path).status_code == 503
        assert api.http.post("/v1/surrogates", json=rod("refused")).status_code == 503
        assert api.http.get("/readyz").status_code == 503
        assert api.answers("/healthz")
        time.sleep(1)
    finally:
        site.postgres.start()
    for each in site.apis:
        each.ready()
    api.wait(path)
    assert min(spy.solved_since(site.folder, "held, outage", moment)) >= stored
    assert answers(api, path) == site.undisturbed


def test_workers_leave_and_join_during_a_build(site):
    api, name = site.apis[0], "held, come and go"
    with (
        held_up(api, site.folder, name) as path,
        Client(site.scheduler.address, set_as_default=False) as client,
    ):
        (pid,) = spy.holders(site.folder, name)
        killed, retired = sorted(site.workers, key=lambda worker: worker.popen.pid != pid)
        killed.kill()
        eventually(lambda: retired.popen.pid in spy.holders(site.folder, name))
        # Dask keeps its last worker for as long as that has a result that nobody has fetched.
        eventually(lambda: client.retire_workers(list(client.nthreads()), close_workers=True))
    retired.popen.wait(60)
    eventually(lambda: progress(api, path)["note"] == "waiting for workers")
    eventually(lambda: api.http.get("/readyz").status_code == 503)

    killed.start()
    api.wait(path)
    assert spy.holders(site.folder, name)[-1] == killed.popen.pid
    assert answers(api, path) == site.undisturbed


@pytest.mark.slow
def test_a_worker_of_another_version_is_refused(start, tmp_path):
    scheduler = start(dask_scheduler(tmp_path))
    service = start(Service(tmp_path, "--scheduler", scheduler.address))
    older = "import warmgrid\nwarmgrid.__version__ = '0.0.1'"
    start(dask_worker(tmp_path, scheduler, "--preload", older))
    path = service.alive().submit(rod("versions"))
    eventually(lambda: "has warmgrid version 0.0.1" in (progress(service, path)["note"] or ""))
    ready = service.http.get("/readyz")
    assert (ready.status_code, "0.0.1" in ready.text) == (503, True)
    assert progress(service, path)["stored_points"] == 0

    without = "import sys\nsys.modules['warmgrid'] = None"
    start(dask_worker(tmp_path, scheduler, "--preload", without))
    eventually(lambda: "cannot import warmgrid" in service.log)

    start(dask_worker(tmp_path, scheduler, "--nthreads", 3))
    service.wait(path)
    assert_is_the_rod(service, path)
    assert service.log.count("is refused") == 2


def throwaway_certificate(path):
    """A self-signed certificate with its key, in one file."""
    security = Security.temporary()
    path.write_text(security.tls_client_key + security.tls_client_cert)
    return path


@pytest.mark.slow
def test_tls_admits_only_the_right_certificate(start, tmp_path):
    right, wrong = (throwaway_certificate(tmp_path / name) for name in ("right.pem", "wrong.pem"))
    flags = ["--tls-ca-file", right, "--tls-cert", right, "--tls-key", right]
    scheduler = start(dask_scheduler(tmp_path, *flags, protocol="tls"))
    start(dask_worker(tmp_path, scheduler, *flags))

    def service_with(certificate):
        env = {"WARMGRID_TLS_CA_FILE": right, "WARMGRID_TLS_CERT_FILE": certificate}
        database = ["--database-url", f"sqlite:///{certificate.stem}.db"]
        return start(Service(tmp_path, "--scheduler", scheduler.address, *database, env=env))

    admitted, stranger = service_with(right), service_with(wrong)
    assert_is_the_rod(admitted, admitted.alive().build(rod("encrypted")))
    path = stranger.alive().submit(rod("stranger"))
    eventually(
        lambda: "cannot reach the Dask scheduler" in (progress(stranger, path)["note"] or "")
    )
    assert progress(stranger, path)["stored_points"] == 0


@pytest.mark.slow
def test_a_kill_of_each_kind_loses_nothing(tmp_path):
    with Cluster() as postgres:
        report = faults.run(postgres.url(), tmp_path, kills=4, seed=1)
    assert sorted(kill.kind for kill in report.kills) == sorted(faults.KINDS)
    assert report.points > 0
    assert (report.lost, report.solved_again, report.different) == (0, 0, [])

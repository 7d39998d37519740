"""What happens to jobs on one machine: failures, changes of mind, and sharing the workers."""

import json
import resource
import time

import psutil
import pytest

from tests.acceptance import spy
from tests.acceptance.jobs import answers, assert_is_the_rod, held_up, progress, rod, under_way
from tests.acceptance.processes import Process, Service, eventually


@pytest.fixture(scope="module")
def watched(tmp_path_factory):
    folder = tmp_path_factory.mktemp("watched")
    env = spy.environment(folder) | {"WARMGRID_POINT_TRIES": 2}
    with Service(folder, "--workers", 2, env=env) as running:
        yield running.ready()


@pytest.fixture(scope="module")
def undisturbed(watched):
    path = watched.build(rod("undisturbed"))
    assert_is_the_rod(watched, path)
    return path


def times_solved(watched, name):
    indices = [i for solve in spy.solves(watched.folder, name) for i in solve["indices"]]
    return [indices.count(index) for index in range(max(indices) + 1)]


def test_a_build_accounts_for_its_time(watched, undisturbed):
    metrics = watched.get(f"{undisturbed}/metrics")
    assert {"assembly", "prediction", "solve", "storage"} <= metrics["timings"].keys()
    assert all(seconds > 0 for seconds in metrics["timings"].values())
    assert 0 < sum(level["seconds"] for level in metrics["levels"]) <= metrics["seconds"]
    assert times_solved(watched, "undisturbed") == [1] * 321


def test_progress_says_that_a_worker_compiles(watched, start):
    (watched.folder / "spec.json").write_text(json.dumps(rod("compiling")))
    env = {"WARMGRID_URL": watched.url}
    command = start(Process(watched.folder, "warmgrid_service", "submit", "spec.json", env=env))
    try:
        eventually(lambda: "solving level 1 (compiling kernels" in command.log)
        path = f"/v1/surrogates/{command.log.split()[0]}"
        assert "compiling kernels" in progress(watched, path)["note"]
    finally:
        (watched.folder / "compiled").touch()
    assert watched.wait(path)["progress"]["note"] is None
    assert command.popen.wait(60) == 0


def test_a_worker_that_has_dropped_the_problem_gets_it_again(watched, undisturbed):
    path = watched.build(rod("forgetful"))
    assert times_solved(watched, "forgetful") == [1] * 321
    assert answers(watched, path) == answers(watched, undisturbed)


def test_refining_solves_only_the_new_points(watched, undisturbed):
    path = watched.build(rod("refined", level=4))
    watched.post(f"{path}/refine", {"level": 6})
    watched.wait(path)
    assert times_solved(watched, "refined") == [1] * 321
    assert answers(watched, path) == answers(watched, undisturbed)


def test_cancel_stops_and_resume_goes_on(watched, undisturbed):
    with held_up(watched, watched.folder, "held, cancelled") as path:
        cancelled = watched.post(f"{path}/cancel")
        moment = time.time()
    watched.build(rod("meanwhile"))
    assert progress(watched, path)["stored_points"] == cancelled["progress"]["stored_points"] < 321
    watched.post(f"{path}/resume")
    watched.wait(path)
    again = spy.solved_since(watched.folder, "held, cancelled", moment)
    assert min(again) >= cancelled["points"]
    assert answers(watched, path) == answers(watched, undisturbed)


def test_resume_uses_a_new_solver(watched):
    spec = rod("starved", preconditioner="none", max_iterations=1)
    path = watched.submit(spec)
    assert watched.wait(path, "failed")["error"]["y"] == [0, 0]
    watched.post(f"{path}/resume", {"solver": {"preconditioner": "none"}})
    watched.wait(path)
    assert_is_the_rod(watched, path)


def test_delete_during_a_build_frees_the_workers(watched):
    path = under_way(watched, watched.submit(rod("slow, deleted", level=10)))
    assert watched.http.delete(path).is_success
    watched.build(rod("slow, afterwards", level=4))
    moment = time.time()
    watched.build(rod("slow, later still", level=4))
    assert watched.http.get(path).status_code == 404
    assert not spy.solved_since(watched.folder, "slow, deleted", moment)


def test_a_bad_point_fails_the_job_and_its_batch_is_kept(watched):
    spec = rod("negative")
    spec["problem"]["diffusion"] = "1 - 2*(y1 > 0.9)*(y2 > 0.9)"
    path = watched.submit(spec)
    failed = watched.wait(path, "failed")
    assert failed["error"]["y"] == [1, 1]
    assert "positive" in failed["error"]["cause"]
    assert (failed["level"], failed["progress"]["stored_points"]) == (1, 12)
    assert watched.get(f"{path}/moments")["moments"]["mid"]["mean"] == pytest.approx([2])


def test_an_unexpected_error_is_traced_to_its_point(watched, undisturbed):
    error = watched.wait(watched.submit(rod("buggy")), "failed")["error"]
    assert error["y"] == watched.get(f"{undisturbed}/points/{spy.BAD_POINT}")["y"]
    assert "ZeroDivisionError: a bug" in error["cause"]


@pytest.mark.slow
def test_a_point_that_kills_workers_fails_its_own_job_alone(watched, undisturbed):
    bystander = under_way(watched, watched.submit(rod("slow bystander")))
    error = watched.wait(watched.submit(rod("poison")), "failed")["error"]
    assert error["y"] == watched.get(f"{undisturbed}/points/{spy.BAD_POINT}")["y"]
    assert "died on each of 2 tries" in error["cause"]
    assert times_solved(watched, "poison")[spy.BAD_POINT] == 1 + 1 + 2  # Batch, batch alone, point.
    watched.wait(bystander)
    assert answers(watched, bystander) == answers(watched, undisturbed)


def test_a_worker_killed_while_it_starts_is_replaced(watched):
    seen = set(watched.workers())
    victim = next(iter(seen))
    victim.kill()
    (successor,) = eventually(lambda: set(watched.workers()) - seen, interval=0.01)
    successor.kill()
    eventually(lambda: len(set(watched.workers()) - {victim, successor}) == 2)
    assert_is_the_rod(watched, watched.build(rod("after two deaths")))


@pytest.mark.slow
def test_a_small_job_overtakes_many_large_ones(watched):
    large = [watched.submit(rod(f"slow {k}", level=11)) for k in range(40)]
    assert_is_the_rod(watched, watched.build(rod("small")))
    assert [watched.post(f"{path}/cancel")["status"] for path in large] == ["cancelled"] * 40


@pytest.mark.slow
def test_a_small_job_passes_a_task_that_takes_minutes(start, tmp_path):
    own = start(Service(tmp_path, "--workers", 1, env=spy.environment(tmp_path))).alive()
    long = own.submit(rod("asleep"))
    eventually(lambda: len(spy.solves(tmp_path, "asleep")) == 2)
    assert_is_the_rod(own, own.build(rod("small")))
    assert own.get(long)["level"] == 0


@pytest.mark.skipif(not hasattr(psutil.Process, "rlimit"), reason="needs Linux's prlimit")
def test_a_full_disk_pauses_a_job_with_its_results_in_hand(watched, undisturbed):
    process = psutil.Process(watched.popen.pid)
    limits = process.rlimit(resource.RLIMIT_FSIZE)
    with held_up(watched, watched.folder, "held, no room") as path:
        process.rlimit(resource.RLIMIT_FSIZE, (0, limits[1]))  # No file can be written any more.
    try:
        eventually(lambda: "disk" in (progress(watched, path)["note"] or ""))
        assert watched.http.post("/v1/surrogates", json=rod("refused")).status_code == 503
        assert watched.http.get("/readyz").status_code == 503
        assert watched.get(path)["status"] == "running"
        assert_is_the_rod(watched, undisturbed)
    finally:
        process.rlimit(resource.RLIMIT_FSIZE, limits)
    watched.wait(path)
    assert times_solved(watched, "held, no room") == [1] * 321
    assert answers(watched, path) == answers(watched, undisturbed)

"""Batches, with real processes, real kills and a real Dask cluster on loopback."""

import contextlib
import csv
import operator
import os
import pickle
import signal
import socket
import subprocess
import sys
import threading
import time
from functools import partial
from pathlib import Path

import pytest

import rollover
from rollover.parallel import dask_pool, dask_side
from rollover.parallel.pools import open_pool

SWEEP = "steering: fishhook\nN: 61\nconstraints: conservative\nsweep:\n  speed: [{}]\n"
pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="finds its workers through /proc")


def sweep(*speeds):
    Path("b.yaml").write_text(SWEEP.format(", ".join(f"{speed} km/h" for speed in speeds)))
    return "b.yaml"


def table(folder="results/b"):
    return list(csv.DictReader(Path(folder, "results.csv").read_text().splitlines()))


def finished(folder="results/b"):
    return {path: path.stat().st_mtime_ns for path in Path(folder).glob("cases/[!.]*/summary.json")}


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not (value := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.01)
    return value


def children(pid):
    """Its workers, once they run. Stopping one between fork and exec would stop its parent too."""
    found = []
    for path in Path(f"/proc/{pid}/task").glob("*/children"):
        with contextlib.suppress(OSError):  # a thread or a child may end meanwhile
            for child in map(int, path.read_text().split()):
                if b"serve()" in Path(f"/proc/{child}/cmdline").read_bytes():
                    found.append(child)
    return found


def is_running(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except OSError:
        return False


def start(*arguments):
    return subprocess.Popen(
        [sys.executable, "-m", "rollover", "batch", *arguments, "--no-plots"],
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )


def test_rows_match_single_solves_whatever_the_number_of_workers(cli):
    Path(sweep(70, 80)).write_text(
        Path("b.yaml").read_text() + "  steering.amplitude: [6 deg, -7 deg]\n"
    )
    assert cli("batch", "b.yaml", "--jobs", 2, "--no-plots")[0] == 0
    rows = table()
    assert [(row["speed"], row["steering.amplitude"]) for row in rows[:2]] == [
        ("70 km/h", "6 deg"),
        ("70 km/h", "'-7 deg"),
    ]
    serial = rollover.batch("b.yaml", "serial", jobs=1, plots=False)
    assert [float(row["objective"]) for row in rows] == pytest.approx(
        [row["objective"] for row in serial.rows]
    )
    alone = rollover.solve(rollover.load_result(Path("results/b", rows[3]["folder"])).scenario)
    assert float(rows[3]["objective"]) == pytest.approx(alone.objective)


def test_a_folder_with_a_failing_case_and_awkward_names(cli):
    Path("cases").mkdir()
    quick = Path("s.yaml").read_text()
    Path("cases/=1+1.yaml").write_text(quick)
    Path("cases/b.yaml").write_text(quick + "name: ../../up\nvehicle: weak.yaml\n")
    Path("cases/weak.yaml").write_text("base: parida2013\nmax_force: 100\n")
    assert cli("batch", "cases")[0] == 1
    rows = table("results/cases")
    assert [(row["name"], row["status"]) for row in rows] == [
        ("'=1+1", "verified"),
        ("../../up", "infeasible"),
    ]
    assert "anti-roll" in rows[1]["reason"]
    assert len(finished("results/cases")) == 2
    assert Path("results/cases/results.png").is_file()


@pytest.mark.parametrize("second", [{}, {"model": ["unilateral", "unsprung"]}])
def test_a_simulated_sweep_draws_a_curve_or_a_map(second):
    from rollover.plots.study_figures import sweep as draw

    keys = ["speed", *second]
    cells = [
        (speed, model) for speed in ("60 km/h", "70 km/h") for model in second.get("model", ["x"])
    ]
    rows = [
        {"speed": s, "model": m, "status": "safe" if i else "crashed", "tracking": i or None}
        for i, (s, m) in enumerate(cells)
    ]
    assert draw(rows, keys, "tracking").startswith(b"\x89PNG")


def test_a_batch_can_simulate(here):
    source = {
        "steering": "fishhook",
        "duration": 4,
        "sweep": {"speed": [12, 22], "model": ["unilateral", "unsprung"]},
    }
    result = rollover.batch(source, "out", simulate=True, plots=False)
    assert [row["status"] for row in result.rows] == ["safe", "safe", "rolled_over", "rolled_over"]


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        ("  speed:\n    - 20\n    - 5 kg\n", "b.yaml, line 5: speed: 'kg'"),
        ("  sped: [20]\n", "line 3: sped: unknown key"),
        ("  speed: []\n", "line 3: sweep.speed: give a list"),
        ("".join(f"  k{n}: [{'1, ' * 100}]\n" for n in range(5)), "limit of 10,000"),
    ],
    ids=range(4),
)
def test_all_cases_are_checked_before_any_runs(cli, lines, words):
    Path("b.yaml").write_text("steering: fishhook\nsweep:\n" + lines)
    status, _, error = cli("batch", "s.yaml", "b.yaml")
    assert (status, Path("results").exists()) == (2, False)
    assert words in error


def test_only_changed_cases_run_again(here):
    Path("car.yaml").write_text("base: parida2013\n")
    options = {"plots": False, "overrides": {"vehicle": "car.yaml"}}
    rollover.batch(sweep(70, 80), "out", **options)
    assert rollover.batch(sweep(60, 70, 80), "out", **options).summary["reused"] == 2
    Path("car.yaml").write_text("base: parida2013\nmass: 1500\n")
    assert rollover.batch(sweep(70), "out", **options).summary["reused"] == 0


@pytest.mark.parametrize(("kill", "status"), [(signal.SIGINT, 130), (signal.SIGKILL, -9)])
def test_the_same_command_resumes_after_a_kill(cli, kill, status):
    process = start(sweep(*range(60, 84, 2)), "--jobs", "1")
    wait_for(finished)
    workers = children(process.pid)
    process.send_signal(kill)
    assert b"Traceback" not in process.communicate(timeout=60)[1]
    assert process.returncode == status
    wait_for(lambda: not any(map(is_running, workers)))
    before = finished()
    assert 0 < len(before) < 12
    assert cli("batch", "b.yaml", "--no-plots")[0] == 0
    assert before.items() <= finished().items()
    assert len(finished()) == len(table()) == 12


@pytest.mark.parametrize(
    ("kill", "outcome"), [(signal.SIGKILL, "crashed"), (signal.SIGSTOP, "timed_out")]
)
def test_a_dead_or_hung_worker_costs_one_row(cli, kill, outcome):
    rollover.solve("s.yaml")  # so that no case has to compile within its limit
    process = start(sweep(60, 70, 80), "--jobs", "1", "--timeout", "8")
    os.kill(wait_for(lambda: children(process.pid))[0], kill)
    process.communicate(timeout=120)
    assert process.returncode == 1
    assert [row["status"] for row in table()] == [outcome, "verified", "verified"]
    assert table()[0]["reason"]
    assert cli("batch", "b.yaml", "--no-plots")[0] == 0


@pytest.fixture
def cluster(here):
    distributed = pytest.importorskip("distributed")
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    address, elsewhere = f"tcp://127.0.0.1:{port}", here / "elsewhere"
    elsewhere.mkdir()
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    commands = [
        ["scheduler", "--port", str(port)],
        *[["worker", address, "--nthreads", "1", "--no-nanny"]] * 2,
    ]
    processes = [
        subprocess.Popen(
            [sys.executable, "-m", "dask", *command, *local],
            cwd=elsewhere,
            stderr=subprocess.DEVNULL,
        )
        for command in commands
    ]
    try:
        with distributed.Client(address, timeout=60, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=60)
        yield address, processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_dask_gives_the_same_rows_and_outlives_a_worker(cli, cluster):
    address, workers = cluster
    Path("car.yaml").write_text("base: parida2013\nmass: 1500\n")  # the workers cannot see this
    options = [sweep(60, 65, 70, 75, 80, 85), "--set", "vehicle=car.yaml", "--no-plots"]
    assert cli("batch", *options, "--out", "local")[0] == 0
    killer = threading.Thread(
        target=lambda: wait_for(lambda: children(workers[0].pid)) and workers[0].kill()
    )
    killer.start()
    assert cli("batch", *options, "--scheduler", address)[0] == 0
    killer.join()
    assert workers[0].wait(10) == -9
    local, remote = (
        [float(row["objective"]) for row in table(folder)] for folder in ("local", "results/b")
    )
    assert remote == pytest.approx(local)
    with open_pool(None, address) as pool:
        assert pool.map(time.sleep, [60], 1)[0].status == "timed_out"
        assert pool.map(os._exit, [3], 60)[0].status == "crashed"


def test_a_dask_worker_of_another_release_is_refused(cluster, monkeypatch):
    monkeypatch.setattr(dask_pool, "own_release", lambda: "rollover 9.0")
    with pytest.raises(rollover.InputError, match=r"has rollover 0.*and the client rollover 9.0"):
        open_pool(None, cluster[0])


def test_a_worker_of_another_release_that_joins_late_gets_no_case(
    here, cluster, monkeypatch, caplog
):
    address, workers = cluster
    Path("old/rollover").mkdir(parents=True)
    Path("old/rollover/__init__.py").write_text('__version__ = "0.0.1"')
    with open_pool(None, address) as pool:
        late = subprocess.Popen(
            workers[0].args,
            cwd="old",
            env=os.environ | {"PYTHONPATH": str(here / "old")},
            stderr=subprocess.DEVNULL,
        )
        try:
            wait_for(lambda: len(pool._client.nthreads()) == 3)
            assert pool.map(abs, range(-40, 0), 60) == list(range(40, 0, -1))
            assert "has rollover 0.0.1" in caplog.text
            for worker in workers:
                worker.kill()
            monkeypatch.setattr(dask_pool, "_NO_WORKER_SECONDS", 1)
            assert "has rollover 0.0.1" in pool.map(abs, [1], 60)[0].reason
        finally:
            late.kill()
            late.wait()


def test_a_job_waits_for_a_new_worker_when_all_have_died(cluster):
    address, workers = cluster
    with open_pool(None, address) as pool:
        answers = pool.unordered(time.sleep, [0, 1, 1, 1], 60)
        first = next(answers)
        for worker in workers:
            worker.kill()
        new = subprocess.Popen(workers[0].args, stderr=subprocess.DEVNULL)
        try:
            assert dict([first, *answers]) == dict.fromkeys(range(4))
        finally:
            new.kill()
            new.wait()


@pytest.mark.skipif(not hasattr(signal, "SIGSTOP"), reason="no way to suspend a process")
def test_a_suspended_worker_holds_up_no_job(cluster, monkeypatch, caplog):
    address, workers = cluster
    monkeypatch.setattr(dask_pool, "_ANSWER_SECONDS", 1)
    workers[0].send_signal(signal.SIGSTOP)
    with open_pool(None, address) as pool:
        assert pool.map(abs, range(-8, 0), 60) == list(range(8, 0, -1))
        assert "gets no cases until it answers" in caplog.text
        workers[0].send_signal(signal.SIGCONT)
        wait_for(lambda: len(pool._threads_of_release()) == 2)


def test_each_job_checks_the_release_where_it_runs(cluster, monkeypatch):
    """As when a worker of another release has taken a known address."""
    with open_pool(None, cluster[0]) as pool:
        monkeypatch.setattr(dask_pool, "own_release", lambda: "rollover 9.0")
        monkeypatch.setattr(dask_pool, "_NO_WORKER_SECONDS", 1)
        pool._releases = dict.fromkeys(pool._client.nthreads(), "rollover 9.0")
        assert "and the client rollover 9.0" in pool.map(abs, [1], 60)[0].reason


def test_a_child_that_has_loaded_other_source_is_started_again():
    job, release = pickle.dumps((operator.call, os.getpid)), dask_pool.own_release()
    try:
        first, second = (dask_side.in_child(job, 60, release) for _ in range(2))
        assert first == second != dask_side.in_child(job, 60, "updated on disk")
    finally:
        dask_side._on_this_thread.worker.stop()


SHORT = [{"steering": "step_steer", "duration": 0.1, "name": name} for name in "ab"]
QUICK = {"simulate": True, "jobs": 1, "plots": False}


def test_a_second_batch_in_a_folder_is_refused_until_the_first_ends(here):
    def second(done, total):
        with pytest.raises(rollover.OutputError, match="another batch is running"):
            rollover.batch(SHORT, "b", **QUICK)

    assert rollover.batch(SHORT, "b", progress=second, **QUICK).ok
    assert rollover.batch(SHORT, "b", **QUICK).summary["reused"] == 2
    assert sorted(os.listdir("b")) == ["cases", "results.csv", "summary.json"]


def test_a_case_that_another_run_replaces_is_not_reported_as_the_batchs(here):
    def replace(done, total):
        if done == total:
            rollover.simulate(SHORT[0] | {"speed": 5}).save("b/cases/a", plots=False)

    rows = rollover.batch(SHORT, "b", progress=replace, **QUICK).rows
    assert [row["status"] for row in rows] == ["error", "safe"]


def test_cases_from_other_source_code_are_done_again(here, monkeypatch):
    rollover.batch(SHORT, "b", **QUICK)
    monkeypatch.setattr("rollover.studies.batch.own_release", lambda: "the same version, edited")
    assert rollover.batch(SHORT, "b", **QUICK).summary["reused"] == 0


def test_a_job_can_read_standard_input_and_devices_get_no_folder(here):
    with open_pool(1, None) as pool:
        assert pool.map(partial(os.read, 0), [1], 10) == [b""]
    names = ["aux", "NUL.txt", "com1", "auxiliary"]
    cases = [{"steering": "step_steer", "duration": 0.1, "name": name} for name in names]
    rows = rollover.batch(cases, "b", simulate=True, jobs=1, plots=False).rows
    assert [row["folder"].startswith("cases/case-") for row in rows] == [True] * 3 + [False]

"""However a sweep is spread, stopped or resumed, its rows are the same."""

import json
import os
import shutil
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import msgspec
import psutil
import pytest

import emulator
from emulator.logs import warnings_to
from emulator.sweeps import plan, read_sweep, sweep
from emulator.sweeps.provenance import installation
from emulator.sweeps.workers.pool import Worker
from scenarios import InputError
from tests.support import ROOT
from tests.sweeps.samples import QUICK, STUDY, STUDY_WORDS, held, rows, starts, until


def tables(folder):
    return [(folder / name).read_bytes() for name in ("results.csv", "summary.csv")]


def has_ended(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_a_row_is_what_the_run_gives_alone(reference):
    table = rows(reference)
    assert [(row["medium.loss"], row["seed"]) for row in table] == [
        (loss, seed) for loss in ("0.1", "0.2") for seed in "123"
    ]
    assert len({row["fingerprint"] for row in table}) == 6
    alone, row = emulator.run(emulator.load("toy", [*QUICK, "medium.loss=0.2"]), seed=2), table[4]
    assert row["fingerprint"] == alone.fingerprint
    assert float(row["settled_ms"]) == alone.settled_ms
    assert int(row["overhead_to_settle.bytes"]) == alone.overhead_to_settle.bytes
    assert float(row["rates_mbps.s2"]) == alone.rates_mbps["s2"] == pytest.approx(1, rel=0.01)


def test_two_workers_give_the_rows_of_one(reference, desk):
    sweep("toy", "out", seeds=3, workers=2, **STUDY)
    assert tables(desk / "out") == tables(reference)
    assert len(set((desk / "started").read_text().split())) == 2


def test_killed_and_resumed_with_more_seeds_it_repeats_no_finished_run(reference, desk):
    (desk / "hold").touch()
    words = ["sweep", "toy", *STUDY_WORDS, "--seeds", "2", "--workers", "1", "--out", "out"]
    with subprocess.Popen([sys.executable, "-m", "emulator", *words]) as first:
        try:
            worker, _ = held(desk)
            until(lambda: read_sweep("out").pending == 2)
            with pytest.raises(InputError, match="another sweep is at work in out"):
                sweep("toy", "out", seeds=3, **STUDY)
        finally:
            first.kill()
    until(lambda: has_ended(worker))
    assert starts(desk) == 3
    resumed = sweep("toy", "out", seeds=3, workers=1, **STUDY)
    assert (resumed.reused, resumed.ran, starts(desk)) == (2, 4, 3 + 4)
    assert tables(desk / "out") == tables(reference)


def test_a_damaged_record_does_not_count_as_finished(reference, desk):
    out = shutil.copytree(reference, desk / "out")
    record = min((out / "runs").iterdir())
    record.write_bytes(record.read_bytes()[:100])
    assert (read_sweep(out).reused, read_sweep(out).pending) == (5, 1)


def test_a_narrower_sweep_keeps_the_wider_table_and_its_runs(reference, desk):
    out = shutil.copytree(reference, desk / "out")
    assert sweep("toy", out, seeds=1, **STUDY).reused == len(rows(out)) == 2
    assert rows(out, "earlier/results-1.csv") == rows(reference)
    assert sweep("toy", out, seeds=3, **STUDY).reused == 6


@pytest.fixture
def dask(desk):
    """Starts a scheduler on loopback, and gives its address and a way to start workers in an empty folder."""
    pytest.importorskip("distributed")
    elsewhere, processes = desk / "elsewhere", []
    elsewhere.mkdir()

    def start(*words, path=ROOT):
        command = [sys.executable, "-m", *words, "--host", "127.0.0.1", "--no-dashboard"]
        command += ["--dashboard-address", "127.0.0.1:0"]
        environment = os.environ | {"PYTHONPATH": str(path), "DASK_TEMPORARY_DIRECTORY": str(elsewhere)}
        processes.append(subprocess.Popen(command, cwd=elsewhere, env=environment))
        return processes[-1]

    def read_address():
        text = "".join(path.read_text() for path in desk.glob("scheduler.json"))
        return text.rstrip().endswith("}") and json.loads(text)["address"]

    try:
        start("distributed.cli.dask_scheduler", "--port", "0", "--scheduler-file", desk / "scheduler.json")
        address = until(read_address)
        yield address, partial(start, "distributed.cli.dask_worker", address, "--nthreads", "1", "--no-nanny")
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_a_dask_cluster_that_loses_a_worker_gives_the_same_rows(reference, desk, dask, monkeypatch):
    from distributed import Client

    address, start_worker = dask
    with pytest.raises(InputError, match="had no workers for 4 s"):
        sweep("toy", "out", seeds=3, scheduler=address, wait_s=4, **STUDY)

    workers = {worker.pid: worker for worker in (start_worker(), start_worker())}
    with Client(address, set_as_default=False) as client:
        client.wait_for_workers(2, timeout=300)
    (desk / "hold").touch()
    with ThreadPoolExecutor(1) as thread:
        done = thread.submit(sweep, "toy", "out", seeds=3, scheduler=address, **STUDY)
        _, busy = held(desk)
        (desk / "probe.py").rename(desk / "away.txt")  # From here on, no disk has the protocol.
        workers[busy].kill()
        assert done.result().ran == 6
    assert starts(desk) >= 7
    assert tables(desk / "out") == tables(reference)

    monkeypatch.setattr(plan, "installation", lambda: installation() | {"numpy": "0.1"})
    with pytest.raises(
        InputError, match=r"the worker tcp://127.* has other code \(numpy .* instead of 0.1\)"
    ):
        sweep("toy", "other", scheduler=address)
    assert not (desk / "other").exists()


def test_a_cluster_with_other_versions_is_refused_by_name(desk, dask, monkeypatch):
    from distributed import versions

    address, start_worker = dask
    ours = versions.get_versions()
    for name in ("python", "distributed"):
        with monkeypatch.context() as patch:
            patch.setattr(
                versions, "get_versions", lambda n=name: {"packages": ours["packages"] | {n: "2.7"}}
            )
            patch.setattr("distributed.Client", None)  # With another Dask, making one would hang at exit.
            with pytest.raises(InputError, match=rf"the scheduler {address} .*{name} \S+ instead of 2.7"):
                sweep("toy", "out", scheduler=address)

    (desk / "broken").mkdir()
    (desk / "broken" / "emulator.py").write_text("raise ImportError('no fairmesh here')")

    def join_late(warning):
        start_worker(path=desk / "broken")

    with warnings_to(join_late), pytest.raises(InputError, match="no fairmesh here; install the same"):
        sweep("toy", "out", scheduler=address, wait_s=120)
    with pytest.raises(InputError, match=r"the worker tcp://127.* cannot load fairmesh"):
        sweep("toy", "out", scheduler=address)


def test_a_worker_with_other_code_runs_nothing(desk):
    planned = plan.make_plan(["toy"], (), 1, (), "probe:Probe")
    (job,) = planned.jobs()
    worker = Worker()
    try:
        with pytest.raises(InputError, match=r"other code .*fairmesh source"):
            worker.perform(msgspec.structs.replace(job, installation={"fairmesh source": "0" * 16}))
    finally:
        worker.close()
    assert not (desk / "started").exists()


def test_a_scheduler_that_does_not_answer_is_named(desk):
    pytest.importorskip("distributed")
    with socket.create_server(("127.0.0.1", 0)) as server:
        address = f"tcp://127.0.0.1:{server.getsockname()[1]}"
    with pytest.raises(InputError, match=f"no Dask scheduler answers at {address}"):
        sweep("toy", "out", scheduler=address, wait_s=0.2)
    assert not (desk / "out").exists()


def test_without_dask_the_extra_is_named(desk, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match="extra 'cluster'"):
        sweep("toy", "out", scheduler="unused")

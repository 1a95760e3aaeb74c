"""Runs on a Dask cluster. Jobs and results travel over its connections, so no disk is shared."""

import asyncio
import logging
import pkgutil
import queue
import secrets
import threading
import time
import warnings
from collections.abc import Iterator, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import suppress
from itertools import islice
from typing import Any

import msgspec

from emulator.logs import announce
from emulator.sweeps.folder import Record
from emulator.sweeps.provenance import differences, installation
from emulator.sweeps.workers.pool import Worker
from emulator.sweeps.workers.worker import Job
from scenarios import InputError

#: At most this many runs are with the scheduler at a time, and fewer if their link traces exceed the bytes.
_WINDOW, _WINDOW_BYTES = 4096, 2**30
_SAME_INSTALL = "install the same Python, fairmesh and library versions on every machine"


class Cluster:
    def __init__(self, address: str, ours: dict[str, str], wait_s: float) -> None:
        self._address, self._wait_s, self._sweep = address, wait_s, secrets.token_hex(8)
        self._client = _connect(address, wait_s)
        try:
            # Workers that join later are checked with each job.
            for worker, theirs in sorted(self._client.run(*_call(installation), on_error="return").items()):
                if isinstance(theirs, dict):
                    _require_same(f"the worker {worker}", ours, theirs)
                elif not isinstance(theirs, OSError):  # With that, it has just gone.
                    raise InputError(f"the worker {worker} cannot load fairmesh ({theirs}); {_SAME_INSTALL}")
        except BaseException:
            self._client.close()
            raise

    def records(self, jobs: Sequence[Job]) -> Iterator[Record]:
        """In the order in which the runs end. Dask hands a lost worker's runs to another."""
        ended: queue.SimpleQueue[Any] = queue.SimpleQueue()
        waiting, running = iter(jobs), dict[Any, str]()
        largest = max((sum(map(len, job.files.values())) for job in jobs), default=0)
        window = min(_WINDOW, 1 + _WINDOW_BYTES // (largest + 1))
        for _ in jobs:
            for job in islice(waiting, window - len(running)):
                call = _call(_perform, self._sweep, msgspec.json.encode(job))
                future = self._client.submit(*call, key=f"fairmesh-{self._sweep}-{job.run}")
                future.add_done_callback(ended.put)
                running[future] = job.run
            future = self._next(ended)
            yield self._record(future, running.pop(future))
            future.release()

    def close(self) -> None:
        # A client that is closed while it looks for a lost scheduler logs a traceback.
        logger = logging.getLogger("distributed.client")
        was_disabled, logger.disabled = logger.disabled, True
        with suppress(Exception):
            self._client.run(*_call(_dismiss, self._sweep), on_error="ignore", callback_timeout=5)
        self._client.close()
        logger.disabled = was_disabled

    def _next(self, ended: "queue.SimpleQueue[Any]") -> Any:
        alone_since = None
        while True:
            with suppress(queue.Empty):
                return ended.get(timeout=1)
            if self._has_workers():
                alone_since = None
            elif alone_since is None:
                alone_since = time.monotonic()
                announce([f"{self._address} has no workers; waiting up to {self._wait_s:g} s for one"])
            elif time.monotonic() - alone_since >= self._wait_s:
                raise InputError(
                    f"{self._address} had no workers for {self._wait_s:g} s; start some with "
                    f"'dask worker {self._address}', or raise --wait; finished runs are kept"
                )

    def _has_workers(self) -> bool:
        with suppress(OSError, CancelledError):
            if self._client.status == "running":
                return bool(self._client.nthreads())
        raise self._lost()

    def _record(self, future: Any, run: str) -> Record:
        from distributed import KilledWorker

        try:
            return msgspec.json.decode(future.result(), type=Record)
        except KilledWorker:
            return Record(run=run, failure="every Dask worker that took this run died")
        except CancelledError as error:
            raise self._lost() from error
        except Exception as error:
            raise InputError(f"a worker of {self._address} failed: {error}; {_SAME_INSTALL}") from error

    def _lost(self) -> InputError:
        return InputError(f"the scheduler {self._address} has gone; finished runs are kept; run this again")


def _call(function: Any, *arguments: object) -> tuple[Any, ...]:
    """A call by name. Sent as it is, a function ends any Dask worker that cannot import it."""
    name = f"{function.__module__}:{function.__name__}"
    return (
        eval,
        "find(name)(*arguments)",
        {"find": pkgutil.resolve_name, "name": name, "arguments": arguments},
    )


def _require_same(machine: str, ours: dict[str, str], theirs: dict[str, str]) -> None:
    if changed := differences(ours, theirs):
        raise InputError(f"{machine} has other code ({changed}); {_SAME_INSTALL}")


def _connect(address: str, wait_s: float) -> Any:
    if not 0 < wait_s <= 1e7:
        raise InputError(f"--wait must be above 0 and at most 1e7 seconds, not {wait_s}")
    if not address.strip():
        raise InputError("--scheduler is empty; give an address such as tcp://HOST:8786")
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask; install fairmesh with its extra 'cluster'") from None
    try:
        with ThreadPoolExecutor(1) as thread:  # A notebook's own thread has an event loop already.
            thread.submit(asyncio.run, asyncio.wait_for(_check_dask(address, wait_s), wait_s)).result()
        with warnings.catch_warnings(action="ignore"):  # Versions are checked here, and more strictly.
            return Client(address, timeout=wait_s, set_as_default=False, name="fairmesh")
    except InputError:
        raise
    except Exception as error:
        raise InputError(
            f"no Dask scheduler answers at {address} ({str(error) or 'timed out'}); "
            "give the address that 'dask scheduler' prints, such as tcp://HOST:8786"
        ) from error


async def _check_dask(address: str, wait_s: float) -> None:
    """Ask without a `Client`: one that meets another version of Dask fails, and then hangs at exit."""
    from distributed import Security, rpc, versions

    def main_ones(report: Any) -> dict[str, str]:
        found = report["packages"]
        return {"python": ".".join(found["python"].split(".")[:2]), "distributed": found["distributed"]}

    async with rpc(address, timeout=wait_s, connection_args=Security().get_connection_args("client")) as ask:
        ours = main_ones(versions.get_versions())
        _require_same(f"the scheduler {address}", ours, main_ones(await ask.versions()))
        for worker, report in (await ask.broadcast(msg={"op": "versions"}, on_error="ignore")).items():
            _require_same(f"the worker {worker}", ours, main_ones(report))


# The rest runs on the Dask workers.

#: By thread: the sweep that it last served, and its process. A new sweep gets a new one, with fresh code.
_workers: dict[int, tuple[str, Worker]] = {}


def _perform(sweep: str, job: bytes) -> bytes:
    thread = threading.get_ident()
    served, worker = _workers.get(thread) or (sweep, Worker())
    if served != sweep:
        worker.close()
        worker = Worker()
    _workers[thread] = sweep, worker
    return msgspec.json.encode(worker.perform(msgspec.json.decode(job, type=Job)))


def _dismiss(sweep: str) -> None:
    for served, worker in list(_workers.values()):
        if served == sweep:
            worker.close()

"""Runs on a Dask cluster. Jobs and results travel over its connections, so no disk is shared."""

import logging
import queue
import secrets
import threading
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import suppress
from itertools import islice
from typing import Any

import msgspec

from emulator.sweeps.folder import Record
from emulator.sweeps.provenance import differences, installation
from emulator.sweeps.workers.pool import Worker
from emulator.sweeps.workers.worker import Job
from scenarios import InputError

#: At most this many runs are with the scheduler at a time.
_WINDOW = 4096
_SAME_INSTALL = "install the same fairmesh and library versions on every machine"


class Cluster:
    def __init__(
        self, address: str, ours: dict[str, str], wait_s: float, notify: Callable[[str], None]
    ) -> None:
        self._address, self._wait_s, self._notify = address, wait_s, notify
        self._sweep = secrets.token_hex(8)
        self._client = _connect(address, wait_s)
        try:
            self._check_workers(ours)
        except BaseException:
            self._client.close()
            raise

    def records(self, jobs: Sequence[Job]) -> Iterator[Record]:
        """In the order in which the runs end. Dask hands a lost worker's runs to another."""
        ended: queue.SimpleQueue[Any] = queue.SimpleQueue()
        waiting, running = iter(jobs), dict[Any, str]()
        for _ in jobs:
            for job in islice(waiting, _WINDOW - len(running)):
                key = f"fairmesh-{self._sweep}-{job.run}"
                future = self._client.submit(_perform, self._sweep, msgspec.json.encode(job), key=key)
                future.add_done_callback(ended.put)
                running[future] = job.run
            future = self._next(ended)
            yield self._record(future, running.pop(future))
            future.release()

    def close(self) -> None:
        # A client that is closed while it looks for a lost scheduler logs a traceback.
        logger = logging.getLogger("distributed.client")
        was_disabled, logger.disabled = logger.disabled, True
        try:
            with suppress(Exception):
                self._client.run(_dismiss, self._sweep, on_error="ignore", callback_timeout=5)
            self._client.close()
        finally:
            logger.disabled = was_disabled

    def _check_workers(self, ours: dict[str, str]) -> None:
        """Those that join later are checked with each job."""
        try:
            answers = self._client.run(installation, on_error="return")
        except Exception as error:
            raise InputError(
                f"the workers of {self._address} cannot be asked ({error}); {_SAME_INSTALL}"
            ) from error
        for worker, theirs in sorted(answers.items()):
            if isinstance(theirs, OSError):  # It has just gone.
                continue
            if changed := differences(ours, theirs) if isinstance(theirs, dict) else repr(theirs):
                raise InputError(f"the worker {worker} has other code ({changed}); {_SAME_INSTALL}")

    def _next(self, ended: "queue.SimpleQueue[Any]") -> Any:
        alone_since = None
        while True:
            with suppress(queue.Empty):
                return ended.get(timeout=1)
            if self._has_workers():
                alone_since = None
            elif alone_since is None:
                alone_since = time.monotonic()
                self._notify(f"{self._address} has no workers; waiting up to {self._wait_s:g} s for one")
            elif time.monotonic() - alone_since >= self._wait_s:
                raise InputError(
                    f"{self._address} had no workers for {self._wait_s:g} s; start some with "
                    f"'dask worker {self._address}', or raise --wait; finished runs are kept"
                )

    def _has_workers(self) -> bool:
        if self._client.status != "running":
            raise self._lost()
        try:
            return bool(self._client.nthreads())
        except (OSError, CancelledError) as error:
            raise self._lost() from error

    def _record(self, future: Any, run: str) -> Record:
        from distributed import KilledWorker

        try:
            return msgspec.json.decode(future.result(), type=Record)
        except KilledWorker:
            return Record(run=run, failure="every Dask worker that took this run died")
        except CancelledError as error:
            raise self._lost() from error
        except InputError as error:
            raise InputError(f"{self._address}: {error}; {_SAME_INSTALL}") from None
        except Exception as error:
            raise InputError(f"{self._address} could not run a job ({error!r}); {_SAME_INSTALL}") from error

    def _lost(self) -> InputError:
        return InputError(
            f"the scheduler {self._address} has gone; finished runs are kept, so run this again"
        )


def _connect(address: str, wait_s: float) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask; install fairmesh with its extra 'cluster'") from None
    if not address.strip():
        raise InputError("--scheduler is empty; give an address such as tcp://HOST:8786")
    try:
        with warnings.catch_warnings(action="ignore"):  # Versions are checked here, and more strictly.
            return Client(address, timeout=wait_s, set_as_default=False, name="fairmesh")
    except Exception as error:
        raise InputError(
            f"no Dask scheduler answers at {address} ({error}); "
            "give the address that 'dask scheduler' prints, such as tcp://HOST:8786"
        ) from error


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

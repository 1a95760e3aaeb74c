"""Worker processes on this machine."""

import os
import queue
import subprocess
import sys
import threading
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import suppress

import msgspec

from emulator.sweeps.folder import Record
from emulator.sweeps.workers.worker import Job
from scenarios import InputError

_PROGRAM = """import signal; signal.signal(signal.SIGINT, signal.SIG_IGN)
from emulator.sweeps.workers.worker import serve; serve()"""
_ONE_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")
MAX_WORKERS = 1024


class Worker:
    """One process, started when it is first needed and again after it dies."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        self._closed = False
        self._guard = threading.Lock()

    def perform(self, job: Job) -> Record:
        """A process may die through no fault of the run, so the run gets a second one."""
        for _ in range(2):
            process = self._process or self._start()
            assert process.stdin
            assert process.stdout
            with suppress(OSError, msgspec.DecodeError):
                process.stdin.write(msgspec.json.encode(job) + b"\n")
                process.stdin.flush()
                reply: Record | str = msgspec.json.decode(process.stdout.readline(), type=Record | str)
                if isinstance(reply, Record):
                    return reply
                raise InputError(f"a worker has other code than the sweep ({reply}); finished runs are kept")
            status, self._process = _end(process), None
        return Record(run=job.run, failure=f"the run ended its worker process twice ({status})")

    def close(self) -> None:
        """May be called from another thread than the one that is in `perform`."""
        with self._guard:
            self._closed = True
            if self._process:
                self._process.kill()
                _end(self._process)

    def _start(self) -> "subprocess.Popen[bytes]":
        environment = os.environ | _ONE_THREAD
        environment["PYTHONPATH"] = os.pathsep.join(map(os.path.abspath, sys.path))
        with self._guard:
            if self._closed:
                raise InputError("the sweep was stopped")
            command, pipe = [sys.executable, "-P", "-c", _PROGRAM], subprocess.PIPE
            self._process = subprocess.Popen(command, stdin=pipe, stdout=pipe, env=environment)
            return self._process


def _end(process: "subprocess.Popen[bytes]") -> str:
    """Close its pipes, and say how it ended."""
    with suppress(OSError), process:
        pass
    return f"signal {-status}" if (status := process.wait()) < 0 else f"exit status {status}"


class LocalPool:
    def __init__(self, size: int | None) -> None:
        if size is None:
            size = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
        elif type(size) is not int or not 1 <= size <= MAX_WORKERS:
            raise InputError(f"--workers must be a whole number from 1 to {MAX_WORKERS}, not {size!r}")
        self._threads = ThreadPoolExecutor(size)
        self._workers = [Worker() for _ in range(size)]
        self._idle: queue.LifoQueue[Worker] = queue.LifoQueue()
        for worker in self._workers:
            self._idle.put(worker)

    def records(self, jobs: Sequence[Job]) -> Iterator[Record]:
        """In the order in which the runs end."""
        for future in as_completed({self._threads.submit(self._perform, job) for job in jobs}):
            yield future.result()

    def close(self) -> None:
        self._threads.shutdown(wait=False, cancel_futures=True)
        for worker in self._workers:
            worker.close()
        self._threads.shutdown()

    def _perform(self, job: Job) -> Record:
        worker = self._idle.get()
        try:
            return worker.perform(job)
        finally:
            self._idle.put(worker)

"""A child process that runs jobs, so that a crash or a hang costs one job and no more."""

from __future__ import annotations

import contextlib
import os
import pickle
import queue
import subprocess
import sys
import threading
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from rollover.errors import RolloverError

# Each worker gets one core; more threads would only fight over it.
ONE_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")


@dataclass(frozen=True)
class Failure:
    """What a job gives in place of its answer. `status` is error, timed_out or crashed."""

    status: str
    reason: str


class Worker:
    """Starts on first use, and again after it has died."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None

    def call(self, function: Callable[[Any], Any], argument: Any, timeout: float) -> Any:
        if self._process is None or self._process.poll() is not None:
            self._process = self._start()
        process, expired = self._process, threading.Event()
        assert process.stdin and process.stdout

        def expire() -> None:
            expired.set()
            process.kill()

        timer = threading.Timer(timeout, expire)
        timer.daemon = True
        timer.start()
        try:
            process.stdin.write(pickle.dumps((function, argument)))
            process.stdin.flush()
            return pickle.load(process.stdout)
        except (OSError, EOFError, ValueError, pickle.UnpicklingError):
            self.stop()
            if expired.is_set():
                return Failure("timed_out", f"still running after {timeout:g} s; raise --timeout")
            code = process.returncode
            cause = f"signal {-code}" if code < 0 else f"exit status {code}"
            return Failure("crashed", f"its worker process died ({cause}); run the batch again")
        finally:
            timer.cancel()

    def stop(self) -> None:
        if process := self._process:
            process.kill()
            process.wait()
            for pipe in filter(None, (process.stdin, process.stdout)):
                with contextlib.suppress(OSError):
                    pipe.close()

    def _start(self) -> subprocess.Popen[bytes]:
        paths = os.pathsep.join(os.path.abspath(path) for path in sys.path)
        return subprocess.Popen(
            [sys.executable, "-P", "-c", f"from {__name__} import serve; serve()"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | ONE_THREAD | {"PYTHONPATH": paths},
            # Ctrl-C is for the parent, which then stops its workers.
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )


def serve() -> None:
    """The child's main loop. It ends at once when the parent does, even in the middle of a job."""
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # what a solver prints must not mix with the answers
    # Loading Fortran's library looks at standard input. On Windows that waits for any read of it
    # to end, so the jobs move to a descriptor of their own.
    requests = os.fdopen(os.dup(0), "rb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    jobs: queue.SimpleQueue[Any] = queue.SimpleQueue()

    def listen() -> None:
        try:
            while True:
                jobs.put(pickle.load(requests))
        finally:
            os._exit(1)

    threading.Thread(target=listen, daemon=True).start()
    while True:
        function, argument = jobs.get()
        try:
            answer = pickle.dumps(function(argument))
        except Exception as error:
            known = isinstance(error, RolloverError)
            answer = pickle.dumps(Failure("error", str(error) if known else repr(error)))
        answers.write(answer)
        answers.flush()

"""A process that does one job's work for a worker.

So a crash costs no worker, a call can be stopped at any point, and Python Processes do not share
a GIL. The child is sent the job once and then one argument at a time, and answers each.
"""

from __future__ import annotations

import logging
import os
import pickle
import queue
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
import traceback
from contextlib import suppress
from multiprocessing.connection import Connection, Pipe

from ecell._cluster.calls import Crashed, Raised, Returned, describe, perform
from ecell._errors import Error, plain_error

# The child finds the modules that the worker finds, and none of the working directory's besides.
_START = "import sys; sys.path[:] = sys.argv[3:]; from ecell._cluster.child import serve; serve()"


class Child:
    """The worker's end. The child leads a process group, so that what it starts ends with it."""

    def __init__(self, folder: str) -> None:
        self._scratch = tempfile.mkdtemp(prefix="ecell-", dir=folder)
        self._pipe, theirs = Pipe()
        with theirs:
            self._process = subprocess.Popen(
                [sys.executable, "-c", _START, str(theirs.fileno()), self._scratch, *sys.path],
                stdin=subprocess.DEVNULL,
                pass_fds=[theirs.fileno()],
                start_new_session=True,
            )

    def is_alive(self) -> bool:
        return self._process.poll() is None

    def send(self, message: bytes) -> None:
        with suppress(ConnectionError):  # `answer` tells how it ended
            self._pipe.send_bytes(message)

    def answer(self, seconds: float) -> bytes | Crashed | None:
        """Return the pickled answer, or None if it takes longer."""
        with suppress(EOFError, OSError):
            if self._pipe.poll(seconds):
                return self._pipe.recv_bytes()
            # Something that it forked may hold the pipe open.
            if self.is_alive():
                return None
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(1)
        self.close()
        status = self._process.returncode
        how = signal.strsignal(-status) if status < 0 else f"exit status {status}"
        return Crashed(f"its process crashed: {how}")

    def close(self) -> None:
        if self._pipe.closed:
            return
        with suppress(ProcessLookupError):
            os.killpg(self._process.pid, signal.SIGKILL)
        self._process.wait()
        self._pipe.close()
        shutil.rmtree(self._scratch, ignore_errors=True)


def serve() -> None:
    """The child's main function."""
    pipe, tempfile.tempdir = Connection(int(sys.argv[1])), sys.argv[2]
    os.set_inheritable(pipe.fileno(), False)
    messages: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(pipe, messages), daemon=True).start()
    logging.getLogger("ecell").setLevel(logging.INFO)
    try:
        function, shared = pickle.loads(messages.get())
    except Exception as error:
        problem = f"a worker cannot load the job: {describe(error)}"
        fix = "give the workers the same packages as this process, on a like machine"
        pipe.send(Raised(plain_error(problem, fix)))
        return
    pipe.send(Returned(None, 0.0, []))
    while True:
        try:
            answer = pickle.dumps(perform(function, shared, pickle.loads(messages.get())))
        except Exception as error:
            answer = pickle.dumps(Raised(_portable(error)))
        sys.stdout.flush()
        pipe.send_bytes(answer)


def _listen(pipe: Connection, messages: queue.SimpleQueue[bytes]) -> None:
    """Take in messages, and end the process group when the worker is gone, however it went."""
    with suppress(EOFError, OSError):
        while True:
            messages.put(pipe.recv_bytes())
    os.killpg(0, signal.SIGKILL)


def _portable(error: Exception) -> Exception:
    if isinstance(error, Error | MemoryError):
        return error
    return Error("a worker failed:\n" + "".join(traceback.format_exception(error)))

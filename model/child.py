"""Runs a function in a child process that can be stopped at any moment.

HiGHS swallows Ctrl-C, overruns time limits and cannot change its thread count; any solver can crash.
The child is a fresh interpreter, not `multiprocessing`, so it needs no `__main__` guard and works from
notebooks and from daemonic workers. It exits when its standard input closes, so it cannot outlive us.
"""

import os
import pickle
import queue
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import IO, Any

from agvshop.model.errors import InputError, SolverError

Send = Callable[[Any], None]
POLL_SECONDS = 0.01

# -P keeps the working folder, which may hold the user's own model.py, off the path.
_COMMAND = [
    sys.executable,
    "-P",
    "-c",
    "import pickle, sys; sys.path[:] = pickle.load(sys.stdin.buffer); "
    "from agvshop.model.child import serve; serve()",
]


def messages_from(task: Callable[[Send], None], should_stop: Callable[[], bool]) -> Iterator[Any]:
    """Run `task(send)` in a child, and yield what it sends until it returns or `should_stop()`."""
    if should_stop():
        return
    inbox: queue.SimpleQueue[tuple[str, Any]] = queue.SimpleQueue()
    with tempfile.TemporaryDirectory(prefix="agvshop-") as scratch, tempfile.TemporaryFile() as errors:
        child = subprocess.Popen(
            _COMMAND,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=errors,
            # A killed child cannot tidy up, so its temporary files go where we can.
            env=os.environ | {"TMPDIR": scratch, "TEMP": scratch, "OPENBLAS_NUM_THREADS": "1"},
            start_new_session=True,  # Ctrl-C is for the parent to handle.
        )
        courier = threading.Thread(target=_converse, args=(child, task, inbox), daemon=True)
        try:
            courier.start()
            while not should_stop():
                try:
                    kind, content = inbox.get(timeout=POLL_SECONDS)
                except queue.Empty:
                    continue
                if kind == "done":
                    return
                if kind == "refused":
                    raise InputError(content)
                if kind == "failed":
                    raise SolverError(content or f"its process ended with code {child.wait()}{_last_line(errors)}")
                yield content
        finally:
            child.kill()
            child.wait()
            courier.join()
            for pipe in filter(None, (child.stdin, child.stdout)):
                with suppress(OSError):
                    pipe.close()


def _converse(child: subprocess.Popen[bytes], task: object, inbox: queue.SimpleQueue[tuple[str, Any]]) -> None:
    assert child.stdin is not None and child.stdout is not None
    try:
        pickle.dump([entry for entry in sys.path if entry], child.stdin)
        pickle.dump(task, child.stdin)
        child.stdin.flush()
        while True:
            inbox.put(pickle.load(child.stdout))
    except (EOFError, OSError, pickle.UnpicklingError):
        inbox.put(("failed", None))
    except Exception as error:
        inbox.put(("failed", repr(error)))


def _last_line(errors: IO[bytes]) -> str:
    errors.seek(0)
    lines = errors.read().decode(errors="replace").strip().splitlines()
    return f": {lines[-1]}" if lines else ""


def serve() -> None:
    """The child's side."""
    outbox = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # Solvers print, and that must not reach the pipe.
    lock = threading.Lock()

    def post(kind: str, content: Any) -> None:
        with lock:
            pickle.dump((kind, content), outbox)
            outbox.flush()

    def exit_with_parent() -> None:
        os.read(0, 1)
        os._exit(1)

    task = pickle.load(sys.stdin.buffer)
    threading.Thread(target=exit_with_parent, daemon=True).start()
    try:
        task(lambda content: post("message", content))
        post("done", None)
    except InputError as error:
        post("refused", str(error))
    except Exception as error:
        post("failed", f"{type(error).__name__}: {error}")
    os._exit(0)

"""Runs functions in a child process that can be stopped at any moment.

HiGHS swallows Ctrl-C, overruns time limits and cannot change its thread count; any solver can crash.
The child is a fresh interpreter, not `multiprocessing`, so it needs no `__main__` guard and works from
notebooks and from daemonic workers. It exits when its standard input closes, so it cannot outlive us.
"""

import json
import os
import pickle
import queue
import signal
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_EXCEPTION, Future, wait
from contextlib import ExitStack, contextmanager, suppress
from typing import IO, Any, Self, TypeVar

import cloudpickle

from agvshop.domain.errors import InputError, SolverError

Send = Callable[[Any], None]
Task = Callable[[Send], object]
POLL_SECONDS = 0.01

# -P keeps the working folder, where the user may have a json.py, off the path until ours is known.
# The raw stream reads no further than that line.
_BOOTSTRAP = (
    "import json, sys; sys.path[:] = json.loads(sys.stdin.buffer.raw.readline()); "
    "from agvshop.runtime.run.child import serve; serve()"
)


class Child:
    """A process that starts on first use, serves one task after another, and is killed on exit."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        self._cleanup = ExitStack()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.kill()

    def kill(self) -> None:
        self._cleanup.close()
        self._process = None

    def run(self, task: Task, should_stop: Callable[[], bool]) -> Iterator[Any]:
        """Run `task(send)`, and yield what it sends until it returns or `should_stop()`."""
        if should_stop():
            return
        work = cloudpickle.dumps(task)
        is_idle = False
        try:
            if self._process is None:
                try:
                    self._start()
                except OSError as error:
                    raise SolverError(f"its process cannot be started ({error.strerror})") from None
            self._outbox.put(work)
            while not should_stop():
                try:
                    kind, content = self._inbox.get(timeout=POLL_SECONDS)
                except queue.Empty:
                    continue
                if kind == "message":
                    yield content
                    continue
                is_idle = kind != "lost"
                if kind == "done":
                    return
                raise InputError(content) if kind == "refused" else SolverError(content or self._obituary())
        finally:
            if not is_idle:
                self.kill()

    def _start(self) -> None:
        # A killed child cannot tidy up, so its temporary files go where we can.
        scratch = self._cleanup.enter_context(
            tempfile.TemporaryDirectory(prefix="agvshop-", ignore_cleanup_errors=True)
        )
        self._errors = self._cleanup.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
        self._inbox: queue.SimpleQueue[tuple[str, Any]] = queue.SimpleQueue()
        self._outbox: queue.SimpleQueue[bytes | None] = queue.SimpleQueue()
        self._process = process = subprocess.Popen(
            [sys.executable, "-P", "-c", _BOOTSTRAP],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._errors,
            env=os.environ | {"TMPDIR": scratch, "TEMP": scratch, "OPENBLAS_NUM_THREADS": "1"},
            # Ctrl-C is for the parent to handle. Each system heeds only its own one of these two.
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        self._cleanup.callback(self._outbox.put, None)
        self._cleanup.callback(process.wait)
        self._cleanup.callback(_kill, process)
        # Pipes block, so threads do the talking and the caller stays free to stop.
        threading.Thread(target=_write, args=(process.stdin, self._outbox), daemon=True).start()
        threading.Thread(target=_read, args=(process.stdout, self._inbox), daemon=True).start()

    def _obituary(self) -> str:
        assert self._process is not None
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(timeout=1)
        self._errors.seek(0)
        last_words = self._errors.read().decode(errors="replace").strip().splitlines()[-1:]
        return ": ".join([f"its process ended with code {self._process.returncode}", *last_words])


def _kill(process: subprocess.Popen[bytes]) -> None:
    if process.returncode is None:
        _kill_with_children(process.pid)
    process.kill()


def _kill_with_children(pid: int) -> None:
    """A child may have started a solver program. It leads a process group, but Windows cannot end one."""
    with suppress(OSError, subprocess.TimeoutExpired):
        if hasattr(os, "killpg"):
            os.killpg(pid, signal.SIGKILL)
        else:
            subprocess.run(["taskkill", "/F", "/T", "/PID", str(pid)], capture_output=True, timeout=10, check=False)


def run_in_child(task: Task, should_stop: Callable[[], bool]) -> Iterator[Any]:
    with Child() as child:
        yield from child.run(task, should_stop)


def _write(pipe: IO[bytes], outbox: queue.SimpleQueue[bytes | None]) -> None:
    with suppress(OSError), pipe:
        pipe.write(f"{json.dumps([os.path.abspath(entry) for entry in sys.path])}\n".encode())  # noqa: PTH100
        for work in iter(outbox.get, None):
            pickle.dump(work, pipe)
            pipe.flush()


def _read(pipe: IO[bytes], inbox: queue.SimpleQueue[tuple[str, Any]]) -> None:
    with suppress(Exception), pipe:
        while True:
            inbox.put(pickle.load(pipe))
    inbox.put(("lost", None))


def serve() -> None:
    """The child's side."""
    pipe = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # Solvers print, and that must not reach the pipe.
    # On Windows, importing NumPy hangs while a thread waits on standard input (NumPy issue 24290).
    orders = os.fdopen(os.dup(0), "rb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    lock = threading.Lock()
    tasks: queue.SimpleQueue[bytes] = queue.SimpleQueue()

    def post(kind: str, content: Any) -> None:
        with lock:
            pipe.write(pickle.dumps((kind, content)))
            pipe.flush()

    def listen() -> None:
        try:
            while True:
                tasks.put(pickle.load(orders))
        finally:
            _kill_with_children(os.getpid())
            os._exit(1)

    threading.Thread(target=listen, daemon=True).start()
    while True:
        try:
            pickle.loads(tasks.get())(lambda content: post("message", content))
            post("done", None)
        except InputError as error:
            post("refused", str(error))
        except Exception as error:
            post("failed", f"{type(error).__name__}: {error}")


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


# Waits that Ctrl-C can break. On Windows, one with no timeout cannot be.

Item = TypeVar("Item")
GLANCE_SECONDS = 0.2


def wait_for_all(futures: Iterable[Future[Any]]) -> None:
    """Raises the first failure as soon as it happens."""
    pending = set(futures)
    while pending:
        done, pending = wait(pending, timeout=GLANCE_SECONDS, return_when=FIRST_EXCEPTION)
        for future in done:
            future.result()


def next_of(items: queue.SimpleQueue[Item]) -> Item:
    while True:
        with suppress(queue.Empty):
            return items.get(timeout=GLANCE_SECONDS)


def join(thread: threading.Thread) -> None:
    while thread.is_alive():
        thread.join(GLANCE_SECONDS)


@contextmanager
def holding(lock: "threading.Lock") -> Iterator[None]:
    while not lock.acquire(timeout=GLANCE_SECONDS):
        pass
    try:
        yield
    finally:
        lock.release()

"""Standard output for answers, standard error for everything else, and signals."""

import errno
import io
import logging
import os
import signal
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TextIO

from agvshop.domain.errors import InputError
from agvshop.domain.values import is_control

EXIT_FAILED, EXIT_BAD_INPUT, EXIT_INTERRUPTED = 1, 2, 130
# Closing the terminal sends SIGHUP. Only Windows has SIGBREAK.
STOP_SIGNALS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, name)]
HANG_UP = getattr(signal, "SIGHUP", None)
log = logging.getLogger("agvshop")


def tell(message: str) -> None:
    """One line on standard error. Paths and keys come from outside, so control characters are spelled out."""
    print("".join(ascii(c)[1:-1] if is_control(c) else c for c in message), file=sys.stderr)


def print_json(document: object) -> None:
    from agvshop.domain.storage.documents import to_json

    sys.stdout.buffer.write(to_json(document).encode())


def format_duration(seconds: float) -> str:
    if seconds < 120:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 7200 else f"{seconds / 3600:.1f} h"


class _Notices(logging.Handler):
    """Shows each of the library's notices once."""

    def __init__(self) -> None:
        super().__init__()
        self.seen: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        if (message := record.getMessage()) not in self.seen:
            self.seen.add(message)
            tell(message)


class _Output(io.FileIO):
    """A full disk or a closed terminal must not cut a command short, so the failure is kept for its end."""

    failure: OSError | None = None

    def write(self, data: Any) -> int:
        try:
            return super().write(data)
        except OSError as error:
            self.failure = error
            return len(data)


def _forgiving(stream: TextIO) -> TextIO:
    """What is redirected is UTF-8, which Windows would not make it."""
    if stream not in (sys.__stdout__, sys.__stderr__) or not isinstance(stream, io.TextIOWrapper):
        return stream
    if stream.isatty() and os.name == "nt":  # Its console is no plain file.
        stream.reconfigure(errors="backslashreplace")
        return stream
    output = io.BufferedWriter(_Output(stream.fileno(), "w", closefd=False))
    return io.TextIOWrapper(output, stream.encoding if stream.isatty() else "utf-8", "backslashreplace", None, True)


def require_output_written() -> None:
    """A reader that has stopped reading, as `head` does, is no failure; nor is a terminal that was closed."""
    if sys.stdout is not None:
        sys.stdout.flush()
    failure = getattr(getattr(getattr(sys.stdout, "buffer", None), "raw", None), "failure", None)
    if failure is not None and failure.errno not in (errno.EPIPE, errno.EIO):
        raise InputError(f"standard output cannot be written ({failure.strerror})")


def set_up_terminal() -> None:
    sys.stdout, sys.stderr = _forgiving(sys.stdout), _forgiving(sys.stderr)
    log.addHandler(_Notices())
    log.propagate = False
    for number in STOP_SIGNALS:
        if number != HANG_UP or signal.getsignal(number) != signal.SIG_IGN:  # nohup asks to ignore it.
            signal.signal(number, _interrupt)


def _interrupt(*_: object) -> None:
    # A second signal must not cut the saving short.
    for number in STOP_SIGNALS:
        signal.signal(number, signal.SIG_IGN)
    raise KeyboardInterrupt


@contextmanager
def without_notice(option: str | None) -> Iterator[None]:
    """Drop the notices that ask for an option, where the command has it in another form."""

    def is_wanted(record: logging.LogRecord) -> bool:
        return option is None or option not in str(record.msg)

    logging.getLogger("agvshop.instances").addFilter(is_wanted)
    try:
        yield
    finally:
        logging.getLogger("agvshop.instances").removeFilter(is_wanted)


def be_quiet(quiet: bool) -> None:
    log.setLevel(logging.ERROR if quiet else logging.WARNING)


@contextmanager
def progress_bar(quiet: bool) -> Iterator[Callable[[float, str], None] | None]:
    """Yields `show(share done, text)`, or None if standard error is no terminal."""
    if quiet or not sys.stderr.isatty():
        yield None
        return

    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn

    columns = BarColumn(24), TextColumn("{task.description}", markup=False)
    with Progress(*columns, console=Console(stderr=True), transient=True, refresh_per_second=5) as bar:
        task = bar.add_task("starting", total=1)
        yield lambda share, text: bar.update(task, completed=share, description=text)

"""Reading and writing whole files, with errors that a user can act on."""

import codecs
import os
import secrets
import time
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from agvshop.domain.errors import InputError, listed, quoted
from agvshop.domain.limits import MAX_FILE_BYTES

PathLike = str | os.PathLike[str]
REPLACE_PAUSES = (0.01, 0.03, 0.1, 0.3, 0.6, 1)  # seconds

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}


def read_bytes(path: PathLike, limit: int = MAX_FILE_BYTES) -> bytes:
    try:
        with Path(path).open("rb") as file:
            content = file.read(limit + 1)
    except (OSError, ValueError) as error:
        raise InputError(f"it cannot be read ({getattr(error, 'strerror', error)})") from None
    if len(content) > limit:
        raise InputError(f"it is over the limit of {limit // 1_000_000} MB")
    return content


def unicode_encoding(content: bytes) -> str:
    """The form of Unicode that the content would have to be in."""
    for mark, encoding in BYTE_ORDER_MARKS.items():
        if content.startswith(mark):
            return encoding
    even, odd = content[:2000:2].count(0), content[1:2000:2].count(0)
    if even + odd > len(content[:2000]) // 8:
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8"


def decode(content: bytes, encoding: str) -> str:
    try:
        return content.decode(encoding).lstrip("\ufeff")
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise InputError(f"line {line} is not {encoding} text") from None
    except (LookupError, ValueError):
        raise InputError(f"{quoted(encoding)} is not a text encoding") from None


def require_writable(path: PathLike) -> None:
    """Fail now, and not after a long solve, if the file could not be saved."""
    target = Path(path)
    with writing(path):
        if target.is_dir():
            raise InputError(f"{path} cannot be written (it is a folder)")
        if target.exists() and not os.access(target, os.W_OK):
            raise InputError(f"{path} cannot be written (it is read-only)")
        if not _is_stream(target):
            if target.exists():
                target.open("ab").close()  # On Windows, only this shows that another program holds it.
            draft = _draft_beside(target.resolve())
            draft.touch()
            draft.unlink()


def write_whole(path: PathLike, content: bytes | str) -> None:
    """Write a file so that it is replaced only by a complete one."""
    write_together({path: content})


def write_together(contents: Mapping[PathLike, bytes | str]) -> None:
    """Files that belong together: either all of them are replaced, or none is."""
    drafts: dict[PathLike, Path] = {}
    try:
        for path, content in contents.items():
            data = content.encode() if isinstance(content, str) else content
            with writing(path):
                if _is_stream(Path(path)):
                    Path(path).write_bytes(data)
                else:
                    drafts[path] = _draft_beside(Path(path).resolve())
                    _write_draft(drafts[path], data, Path(path))
    except BaseException:
        _remove(drafts.values())
        raise
    _put_in_place(drafts)


def _write_draft(draft: Path, data: bytes, target: Path) -> None:
    with draft.open("xb") as file:
        file.write(data)
        file.flush()
        os.fsync(file.fileno())
    if target.is_file():
        draft.chmod(target.stat().st_mode)


def _put_in_place(drafts: Mapping[PathLike, Path]) -> None:
    """If one cannot be, those before it are taken back, and the drafts are kept."""
    renames: list[tuple[Path, Path]] = []
    try:
        for number, (path, draft) in enumerate(drafts.items(), 1):
            target = Path(path).resolve()
            is_needed_back = number < len(drafts) and target.is_file()
            with writing(path):
                for rename in [*[(target, _draft_beside(target))] * is_needed_back, (draft, target)]:
                    _replace(*rename)
                    renames.append(rename)
    except BaseException as error:
        for source, target in reversed(renames):
            with suppress(OSError):
                target.replace(source)
        if isinstance(error, InputError):
            kept = listed(f"{Path(path).name} as {draft}" for path, draft in drafts.items())
            raise InputError(f"{error}. Nothing is lost: the new content is kept, {kept}") from None
        _remove(drafts.values())
        raise
    _remove(old for source, old in renames if source not in drafts.values())


def _replace(source: Path, target: Path) -> None:
    """On Windows, a virus scanner may hold either file for a moment."""
    for pause in REPLACE_PAUSES:
        with suppress(PermissionError):
            source.replace(target)
            return
        time.sleep(pause)
    source.replace(target)


def _remove(paths: Iterable[Path]) -> None:
    for path in paths:
        with suppress(OSError):
            path.unlink()


def make_folder(path: Path) -> None:
    with writing(path):
        path.mkdir(parents=True, exist_ok=True)


def _is_stream(path: Path) -> bool:
    """A pipe or a device such as /dev/null, which must be written to and never replaced."""
    return path.is_fifo() or path.is_char_device()


def _draft_beside(path: Path) -> Path:
    return path.with_name(f".agvshop-{secrets.token_hex(6)}.part")


@contextmanager
def writing(path: PathLike) -> Iterator[None]:
    """Turn a failure to write into a sentence."""
    try:
        yield
    except OSError as error:
        reason = "its folder does not exist" if isinstance(error, FileNotFoundError) else error.strerror
        if isinstance(error, PermissionError) and os.path.isfile(path):  # noqa: PTH113
            reason = f"{reason}; if it is open in Excel or another program, close it"
        raise InputError(f"{path} cannot be written ({reason})") from None

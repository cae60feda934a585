"""Reading and writing whole files, with errors that a user can act on."""

import os
import secrets
import time
import zlib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from agvshop.domain.errors import InputError, listed, quoted
from agvshop.domain.values import MAX_FILE_BYTES

PathLike = str | os.PathLike[str]
REPLACE_PAUSES = (0.01, 0.03, 0.1, 0.3, 0.6, 1)  # seconds
ENCODINGS = "ascii", "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "gb18030", "cp1252"


def read_bytes(path: PathLike, limit: int = MAX_FILE_BYTES) -> bytes:
    try:
        with Path(path).open("rb") as file:
            content = file.read(limit + 1)
    except (OSError, ValueError) as error:
        raise InputError(f"it cannot be read ({getattr(error, 'strerror', error)})") from None
    if len(content) > limit:
        raise InputError(f"it is over the limit of {limit // 1_000_000} MB")
    return content


def encoding_of(content: bytes) -> str:
    import chardet

    return chardet.detect(content, max_bytes=len(content) + 1, include_encodings=ENCODINGS)["encoding"] or "utf-8"


def decode(content: bytes, encoding: str | None = None) -> str:
    encoding = encoding or encoding_of(content)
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
            draft = _draft_beside(target.resolve(), target)
            draft.touch()
            draft.unlink()


def write_whole(path: PathLike, content: bytes | str) -> None:
    """Write a file so that it is replaced only by a complete one."""
    write_together({path: content})


def write_together(contents: Mapping[PathLike, bytes | str], outdated: Iterable[Path] = ()) -> None:
    """Files that belong together: either all of them are replaced, or none is.

    Afterwards the `outdated` files of an earlier set are removed, unless they have been replaced. So are the drafts
    of a writer that was killed. These bear the mark of the first file, which should have one name in every such set.
    """
    first, drafts = Path(next(iter(contents), "")).resolve(), dict[PathLike, Path]()
    try:
        for path, content in contents.items():
            data = content.encode() if isinstance(content, str) else content
            with writing(path):
                if _is_stream(Path(path)):
                    Path(path).write_bytes(data)
                else:
                    drafts[path] = _draft_beside(Path(path).resolve(), first)
                    _write_draft(drafts[path], data, Path(path))
    except BaseException:
        _remove(drafts.values())
        raise
    _put_in_place(drafts, first)
    for path in set(outdated).difference(map(Path, contents)):
        with writing(path):
            path.unlink(missing_ok=True)
    if len(contents) > 1:  # A single file may have several writers at once, and a folder too large to search.
        _remove(first.parent.glob(f"{_mark(first)}-*.part"))


def _write_draft(draft: Path, data: bytes, target: Path) -> None:
    with draft.open("xb") as file:
        file.write(data)
        file.flush()
        os.fsync(file.fileno())
    if target.is_file():
        draft.chmod(target.stat().st_mode)


def _put_in_place(drafts: Mapping[PathLike, Path], first: Path) -> None:
    """If one cannot be, those before it are taken back, and the drafts are kept."""
    renames: list[tuple[Path, Path]] = []
    try:
        for number, (path, draft) in enumerate(drafts.items(), 1):
            target = Path(path).resolve()
            is_needed_back = number < len(drafts) and target.is_file()
            with writing(path):
                for rename in [*([(target, _draft_beside(target, first))] if is_needed_back else []), (draft, target)]:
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
    new = set(drafts.values())
    _remove(old for source, old in renames if source not in new)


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


def _draft_beside(path: Path, first: Path) -> Path:
    return path.with_name(f"{_mark(first)}-{secrets.token_hex(6)}.part")


def _mark(first: Path) -> str:
    return f".agvshop-{zlib.crc32(os.fsencode(first.name)):08x}"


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

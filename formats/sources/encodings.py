"""Turns bytes into text: Unicode in any form, GBK or Windows-1252."""

import re
from contextlib import suppress

from agvshop.domain.errors import InputError
from agvshop.domain.storage.files import decode, unicode_encoding
from agvshop.formats.notices import notice

CHINESE, WESTERN = "gb18030", "cp1252"  # GB 18030 contains GBK.
LABELS = {CHINESE: "GBK", WESTERN: "Windows-1252"}


def text_of(content: bytes, encoding: str | None, source: object) -> str:
    if encoding is not None:
        return decode(content, encoding)
    encoding = unicode_encoding(content)
    try:
        return decode(content, encoding)
    except InputError:
        if encoding != "utf-8" or content.startswith(b"\xef\xbb\xbf"):
            raise
    readings = {}
    for encoding in LABELS:
        with suppress(UnicodeDecodeError):
            readings[encoding] = content.decode(encoding)
    if not readings:
        raise InputError("it is not text in UTF-8, UTF-16, GBK or Windows-1252; name its encoding with --encoding")
    encoding = next(iter(readings)) if len(readings) == 1 else _likelier(content)
    notice("%s is not Unicode, and is read as %s. If names look wrong, give --encoding.", source, LABELS[encoding])
    return readings[encoding]


def _likelier(content: bytes) -> str:
    """Chinese words are long runs of high bytes, while accents come singly among plain letters."""
    runs = re.findall(rb"[\x80-\xff]+", content)
    if any(len(run) >= 4 for run in runs):
        return CHINESE
    if any(len(run) % 2 for run in runs):
        return WESTERN
    if not re.search(rb"[A-Za-z][\x80-\xff]+[a-z]", content):
        return CHINESE

    from charset_normalizer import from_bytes

    best = from_bytes(content[:100_000], cp_isolation=[WESTERN, CHINESE]).best()
    return CHINESE if best is not None and best.encoding == CHINESE else WESTERN

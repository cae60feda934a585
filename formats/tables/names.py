"""When two texts are one name."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import islice

from agvshop.domain.errors import quoted, suggestion
from agvshop.formats.notices import notice

MOST_COMPARED = 2000
_WHOLE = re.compile(r"(-?[0-9]+)[.,](?:00?|0{4,})")  # 1.000 may be a thousand.
_WITH_EXPONENT = re.compile(r"[0-9]\.[0-9]{1,14}E\+0[0-9]")


def plain(text: str) -> str:
    """With one spelling of each accent, and one kind of space."""
    return text if text.isascii() else re.sub(r"\s", " ", unicodedata.normalize("NFC", text))


def as_key(text: str) -> str:
    """What tables are joined by: 7.0 is 7, but 007 is not."""
    if "E+" in text and _WITH_EXPONENT.fullmatch(text):
        return f"{float(text):.15g}"
    return whole[1] if text[-1:] == "0" and (whole := _WHOLE.fullmatch(text)) else plain(text)


def loose_key(text: str) -> str:
    return as_key(text).casefold()


class Names:
    def __init__(self, names: Iterable[str] = ()) -> None:
        self._alike: dict[str, list[str]] = {}
        self._names: dict[str, None] = {}
        self._slips: dict[tuple[str, ...], str] = {}
        for name in names:
            self._keep(name)

    def _keep(self, name: str) -> str:
        if name not in self._names:
            self._names[name], self._slips = None, {}
            self._alike.setdefault(loose_key(name), []).append(name)
        return name

    def add(self, text: str) -> str:
        """A name keeps its first spelling."""
        if text not in self._names:
            for name in (name for name in self._alike.get(loose_key(text), ()) if plain(name) == plain(text)):
                notice("The name %s is spelled in two ways in Unicode, and is taken as one.", quoted(name))
                return name
        return self._keep(text)

    def add_key(self, text: str) -> str:
        """As `add`, for what tables are joined by."""
        return self.find(text, in_any_case=False) or self._keep(text)

    def find(self, text: str, *, in_any_case: bool = True) -> str | None:
        """The one that is meant: the same, or else the only one that differs just in its spelling or its case."""
        if text in self._names:
            return text
        alike = self._alike.get(loose_key(text), [])
        alike = [name for name in alike if as_key(name) == as_key(text)] or alike * in_any_case
        return alike[0] if len(alike) == 1 else None

    def near(self, text: str) -> str | None:
        """Another name, for which this may well be a slip of the hand."""
        self._slips = self._slips or {key: name for name in reversed(self._names) for key in _slips(name)}
        return next((name for key in _slips(text) if (name := self._slips.get(key, text)) != text), None)

    def hint(self, text: str) -> str:
        """The end of a message about a name that is not here."""
        near = self.near(text)
        return f" (did you mean {quoted(near)}?)" if near else suggestion(text, islice(self._names, MOST_COMPARED))

    def __contains__(self, name: object) -> bool:
        return name in self._names

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)


def near_key(text: str) -> str:
    """The same for names that differ only in case, in width or in a last mark, which is most often a slip."""
    folded = unicodedata.normalize("NFKC", text).casefold()
    return folded if folded[-1:].isalnum() else folded[:-1].strip() or text


def near_twins(names: Iterable[str], others: Iterable[str] = ()) -> Iterator[list[str]]:
    """Each group that has one `near_key`. `others` count only where they come near one of the `names`."""
    groups: dict[str, dict[str, str]] = defaultdict(dict)
    for name in names:
        groups[near_key(name)].setdefault(as_key(name), name)
    for name in others:
        groups.get(near_key(name), {}).setdefault(as_key(name), name)
    return (list(group.values()) for group in groups.values() if len(group) > 1)


def _slips(name: str) -> list[tuple[str, ...]]:
    """Two names share one of these if they differ in case, marks, leading zeros, an ending, or a later letter.

    Numbers and lone letters tell things apart on purpose, as in Mill 1 and Mill 2, and so do those of short codes.
    """
    words = re.findall(r"[0-9]+|[^\W\d_]+", unicodedata.normalize("NFKC", name[:200]).casefold())
    numbers = [word.lstrip("0") for word in words if word.isdigit() or (len(word) == 1 and word.isascii())]
    letters = "".join(word for word in words if not word.isdigit() and (len(word) > 1 or not word.isascii()))
    forms = [letters, re.sub("(?<=...)(ing|ung|ers?|e[ns]?|s)$", "", letters)]
    if len(letters) > (3 if numbers else 2):
        forms += [letters[:index] + letters[index + 1 :] for index in range(1, len(letters))]
    return [(form, *numbers) for form in forms] if words else []

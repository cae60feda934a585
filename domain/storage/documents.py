"""JSON documents in general: strict parsing, a format version, and a readable layout."""

import json
from typing import Any, TypeVar

import msgspec

from agvshop.domain.errors import InputError, quoted

T = TypeVar("T")
Document = dict[str, Any]


def parse_json(text: str) -> Any:
    try:
        return json.loads(text, object_pairs_hook=_without_repeated_keys)
    except InputError:
        raise
    except json.JSONDecodeError as error:
        raise InputError(f"line {error.lineno}, column {error.colno}: not valid JSON ({error.msg})") from None
    except (RecursionError, ValueError):
        raise InputError("the JSON is nested too deeply or holds a number that is too long") from None


def _without_repeated_keys(pairs: list[tuple[str, Any]]) -> Document:
    document: Document = {}
    for key, value in pairs:
        if key in document:
            raise InputError(f"the key {quoted(key)} appears twice in one object")
        document[key] = value
    return document


def require_format(document: object, expected: str, *newer: str) -> Document:
    if not isinstance(document, dict) or "format" not in document:
        raise InputError(f'expected a JSON object with "format": "{expected}"')
    if (found := document["format"]) not in (expected, *newer):
        same_kind = str(found).partition("/")[0] == expected.partition("/")[0]
        advice = "; a newer agvshop may read it" if same_kind else ""
        needed = " or ".join(map(repr, (expected, *newer)))
        raise InputError(f"the format is {quoted(found)}, but {needed} is needed here{advice}")
    return document


def convert(document: object, kind: type[T]) -> T:
    """The document as typed fields, or an error with the path of the bad one."""
    try:
        return msgspec.convert(document, kind)
    except (msgspec.ValidationError, UnicodeError) as error:
        message, _, path = str(error).partition(" - at ")
        field = path.strip("`").removeprefix("$.")
        message = message[:1].lower() + message[1:200]
        raise InputError(f"field {field}: {message}" if field else message) from None


def to_json(value: Any, depth: int = 0) -> str:
    """JSON with one job, operation, move or matrix row to a line."""
    indent = "\n" + "  " * (depth + 1)
    if isinstance(value, dict) and any(isinstance(item, dict | list | tuple) for item in value.values()):
        fields = [f"{_one_line(key)}: {to_json(item, depth + 1)}" for key, item in value.items()]
        text = "{" + indent + f",{indent}".join(fields) + indent[:-2] + "}"
    elif isinstance(value, list | tuple) and any(isinstance(item, dict | list | tuple) for item in value):
        text = "[" + indent + f",{indent}".join(map(_one_line, value)) + indent[:-2] + "]"
    else:
        text = _one_line(value)
    return text if depth else text + "\n"


def _one_line(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False, allow_nan=False)

"""The base of every typed, frozen value, and readable errors for the files they are read from."""

import difflib
import json
from collections import Counter
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, Self

from pydantic import BaseModel, ConfigDict, ValidationError, model_validator

from rvpp.errors import BadInput, FileAbsent, SourceDown

MOST_BYTES = 64 << 20
"""The limit on any file or reply. Ten years of a quarter-hourly series take 11 MB."""

_MOST_ERRORS_SHOWN = 8
_IN_PLAIN_WORDS = {
    **dict.fromkeys(("tuple_type", "list_type"), "it must be a list, in square brackets."),
    **dict.fromkeys(
        ("dict_type", "model_type", "model_attributes_type"), "it must be one table of keys, as [name] or in braces."
    ),
}


class Frozen(BaseModel):
    """Refuses unknown keys and numbers that are not finite."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        if isinstance(data, Mapping) and cls.model_config["extra"] == "forbid":
            known = cls.model_fields
            if others := [key for key in data if key not in known]:
                offered = [field.alias or name for name, field in known.items() if field.repr]
                if unknown := [key for key in others if key not in offered]:
                    raise ValueError("; ".join(f"unknown key '{key}'. {nearest(key, offered)}" for key in unknown))
        return data

    def replace(self, **changes: Any) -> Self:
        """A copy with some fields changed, validated again."""
        return type(self)(**{**dict(self), **changes})

    @classmethod
    def parse(cls, data: Any, origin: object) -> Self:
        """Validate what was read from the file `origin`, or say what to change in it."""
        try:
            return cls.model_validate(data)
        except ValidationError as error:
            # A list is too short for having lost its faulty entries, which is no fault of its own.
            causes = [fault for fault in error.errors() if fault["type"] != "too_short" or not fault["input"]]
            faults = [_explain(fault, data) for fault in (causes or error.errors())[:_MOST_ERRORS_SHOWN]]
            raise BadInput("\n".join(f"{origin}: {fault}" for fault in faults)) from None
        except RecursionError:
            raise BadInput(f"{origin}: its lists or tables are nested too deeply.") from None


def nearest(word: str, known: Iterable[str]) -> str:
    """The remedy for a name that does not exist."""
    names = list(known)
    close = difflib.get_close_matches(word.lower(), names, n=1)
    return (
        f"Did you mean '{close[0]}'?" if close else f"Use one of: {', '.join(names[:40])}{', …' * (len(names) > 40)}."
    )


def require_unique(names: Iterable[str], what: str) -> None:
    if repeated := [name for name, count in Counter(names).items() if count > 1]:
        raise ValueError(f"two {what} are named '{repeated[0]}'. Rename one.")


def as_text(name: str) -> str:
    """A spreadsheet would run a name that starts like a formula. A leading apostrophe keeps it text."""
    return f"'{name}" if name.lstrip().startswith(("=", "+", "-", "@")) else name


def as_typed(cell: str) -> str:
    """The name that `as_text` was given."""
    return cell[1:] if as_text(cell[1:]) == cell else cell


def decode(raw: bytes) -> str:
    """Returns text as editors and spreadsheets save it: in UTF-8, Windows-1252, or UTF-16 with its mark."""
    if raw.isascii():
        text = raw.decode()
    else:
        from bs4 import UnicodeDammit  # Loading it would add a tenth to a short command that reads only ASCII.

        text = UnicodeDammit(raw, user_encodings=["utf-8", "windows-1252"]).unicode_markup or ""
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def read_bytes(file: Path) -> bytes:
    try:
        with file.open("rb") as stream:
            if (size := file.stat().st_size) > MOST_BYTES:
                raise BadInput(f"{file} has {size >> 20} MB, over the limit of {MOST_BYTES >> 20} MB. Split it.")
            return stream.read(MOST_BYTES)
    except FileNotFoundError:
        raise FileAbsent(f"{file} does not exist. Check the path.") from None
    except OSError as error:
        raise SourceDown(f"{file} cannot be read: {error.strerror}.") from None


def file_version(file: Path) -> tuple[int, int] | None:
    """A cache key that changes with the file. None if it cannot be looked at, which reading it then explains."""
    try:
        state = file.stat()
    except OSError:
        return None
    return state.st_ctime_ns, state.st_size


def load_json(content: bytes | str, origin: object) -> Any:
    """Parses JSON. Bytes must be Unicode, so `decode` first whatever another program wrote."""
    try:
        return json.loads(content)
    except (ValueError, RecursionError) as error:
        raise BadInput(f"{origin} is not valid JSON: {error}") from None


def _explain(fault: Mapping[str, Any], data: Any) -> str:
    where = _place(fault["loc"], data)
    value = fault["input"]
    message = fault["msg"].removeprefix("Value error, ").replace("Input should", "it must")
    message = message.replace("Tuple should", "this list must").replace(" after validation", "")
    if fault["type"] == "missing":
        message = "this key is missing. Add it."
    elif fault["type"] in _IN_PLAIN_WORDS:
        message = _IN_PLAIN_WORDS[fault["type"]]
    elif isinstance(value, str) and fault["type"] == "float_parsing":
        message = f"is {value!r}, but it must be a number, with a decimal point and no unit, as in 47.5."
    elif fault["type"] != "value_error" and isinstance(value, str | int | float):
        message = f"is {value!r}, but {message[0].lower()}{message[1:]}."
    return f"{where}: {message}" if where else message


def _place(location: Iterable[str | int], data: Any) -> str:
    """A path such as `renewables['wind'].max_mw`, with units by name rather than by position."""
    steps, place = list(location), ""
    for position, step in enumerate(steps):
        if isinstance(step, int) and isinstance(data, list) and step < len(data):
            data = data[step]
            place += f"[{data['name']!r}]" if isinstance(data, dict) and data.get("name") else f"[{step + 1}]"
        elif isinstance(step, str) and isinstance(data, dict):
            is_union_tag = step not in data and (step == data.get("source") or position < len(steps) - 1)
            if not is_union_tag:
                data, place = data.get(step), f"{place}.{step}"
    return place.lstrip(".")

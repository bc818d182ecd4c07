"""From keyword arguments to a problem file's text. It knows no key but those that take a condition."""

import difflib
import json
import numbers
import re
import reprlib
import sys
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from . import _native
from ._errors import InputError

# A function under one of these keys is the value of u.
CONDITION_KEYS = {"boundary", "condition", "initial", "final"}

# `boxes` nests three deep, so anything much deeper holds itself.
DEEPEST = 16

# An entry of a list takes at least a comma and a space.
ENTRY_BYTES = 2

# Beyond this an integer is not TOML's.
LARGEST_INTEGER = 2**63 - 1


def merged(document: Mapping[str, object], keywords: Mapping[str, object]) -> dict[str, object]:
    """Keywords take the place of the document's keys. Tables are merged entry by entry, and None is left out."""
    result = dict(document)
    for key, value in keywords.items():
        if value is None:
            continue
        if is_solver_key(key):
            key, value = "solver", {key: value}
        old = result.get(key)
        result[key] = {**old, **value} if isinstance(old, Mapping) and isinstance(value, Mapping) else value
    return result


def is_solver_key(key: str) -> bool:
    """A misspelt key goes to the table of the nearest, where the reader suggests that."""
    nearest = difflib.get_close_matches(key, _native.PROBLEM_KEYS + _native.SOLVER_KEYS, n=1)
    return any(known in _native.SOLVER_KEYS for known in nearest)


class Document:
    """A problem file, with a key on each line so that a message shows the one at fault."""

    def __init__(self, keys: Mapping[str, object]) -> None:
        definitions = keys.get("define", {})
        if not isinstance(definitions, Mapping):
            raise InputError(f"`define` must be a dict, not {reprlib.repr(definitions)}")
        self._taken = set(definitions)
        self._room = _native.MAX_FILE_BYTES
        self.functions: dict[str, Callable[..., object]] = {
            name: value for name, value in definitions.items() if callable(value)
        }
        formulas = {name: value for name, value in definitions.items() if not callable(value)}

        tables = {key: value for key, value in keys.items() if isinstance(value, Mapping) and key != "define"}
        lines = self._entries({key: keys[key] for key in keys if key not in tables and key != "define"}, 0)
        for key, table in tables.items():
            lines += [f"[{quoted_key(key)}]", *self._entries(table, 1)]
        lines += ["[define]", *self._entries(formulas, 1)]
        lines += [f'{quoted_key(name)} = "a Python function"' for name in self.functions]
        self.text = "\n".join(lines) + "\n"

    def _entries(self, table: Mapping[Any, object], depth: int) -> list[str]:
        return [f"{quoted_key(key)} = {self._value(key, value, depth)}" for key, value in table.items()]

    def _value(self, key: str, value: object, depth: int) -> str:
        if depth > DEEPEST:
            raise InputError(f"`{key}` is nested more than {DEEPEST} deep")
        if isinstance(value, str):
            self._reserve(key, len(value))
            return quoted(value)
        if isinstance(value, bool | np.bool_):
            return "true" if value else "false"
        if isinstance(value, numbers.Integral):
            if abs(int(value)) > LARGEST_INTEGER:
                raise InputError(f"`{key}` has an integer beyond {LARGEST_INTEGER}")
            return str(int(value))
        if isinstance(value, numbers.Real):
            return repr(float(value))
        if isinstance(value, Mapping):
            self._reserve(key, ENTRY_BYTES * len(value))
            return "{ " + ", ".join(self._entries(value, depth + 1)) + " }"
        if isinstance(value, Sequence) and not isinstance(value, bytes):
            self._reserve(key, ENTRY_BYTES * length(value))
            return "[" + ", ".join(self._value(key, entry, depth + 1) for entry in value) + "]"
        if hasattr(value, "__array__"):
            array = np.asarray(value)
            # Row by row, since a view of a few bytes may stand for any number of entries.
            self._reserve(key, len(array) if array.ndim else 0)
            return self._value(key, list(array) if array.ndim > 1 else array.tolist(), depth + 1)
        if callable(value):
            return quoted(("u = " if key in CONDITION_KEYS else "") + self._define(key, value))
        raise InputError(
            f"`{key}` must be made of strings, real numbers, functions, lists and dicts, not {reprlib.repr(value)}"
        )

    def _reserve(self, key: str, size: int) -> None:
        """Counts text before it is written: a range, or a list that holds another many times, may have no end."""
        self._room -= size
        if self._room < 0:
            raise InputError(
                f"`{key}` is too large: written as a problem file, the arguments pass the limit of "
                f"{_native.MAX_FILE_BYTES} bytes"
            )

    def _define(self, key: str, function: Callable[..., object]) -> str:
        """Gives a name to a function that has none."""
        name, number = f"{key}_function", 1
        while name in self._taken:
            number += 1
            name = f"{key}_function_{number}"
        self._taken.add(name)
        self.functions[name] = function
        return name


def length(sequence: Sequence[object]) -> int:
    try:
        return len(sequence)
    except OverflowError:
        return sys.maxsize


def escaped(text: str) -> str:
    if re.search("[\ud800-\udfff]", text):
        raise InputError(f"{reprlib.repr(text)} is not valid Unicode")
    return json.dumps(text, ensure_ascii=False).replace("\x7f", "\\u007f")


def quoted(text: str) -> str:
    """Backslashes stay as they are where TOML allows, so that a message points at the right place in LaTeX."""
    is_literal = "\\" in text and "'" not in text and text.isprintable()
    return f"'{text}'" if is_literal else escaped(text)


def quoted_key(key: object) -> str:
    if not isinstance(key, str):
        raise InputError(f"a name must be a string, not {reprlib.repr(key)}")
    return key if re.fullmatch("[A-Za-z0-9_]+", key) else escaped(key)

"""Checks of numbers and arrays, as they come in."""

import numbers
import reprlib
import sys
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ._errors import InputError

Array: TypeAlias = NDArray[np.float64]

# NumPy's letters for booleans, integers and floats, and for objects, which may be numbers too.
REAL_KINDS = "biufO"


def real_array(given: object, what: str) -> Array:
    """As aligned doubles, stored by rows, which is no copy if they are already. A masked entry becomes NaN."""
    try:
        array = np.asarray(given)
        has_text = array.dtype.kind == "O" and any(isinstance(entry, str | bytes) for entry in array.flat)
        if array.dtype.kind not in REAL_KINDS or has_text:
            raise TypeError(f"found {'text' if has_text else array.dtype}")
        doubles = np.require(array, np.float64, ["C_CONTIGUOUS", "ALIGNED"])
    except (TypeError, ValueError, OverflowError) as cause:
        raise InputError(f"{what} must be real numbers, in rows of one length: {cause}") from None
    return (
        np.where(np.ma.getmask(given), np.nan, doubles) if isinstance(given, np.ma.MaskedArray) else doubles
    )


def real_number(given: object, what: str) -> float:
    array = real_array(given, what)
    if array.ndim > 0 or np.isnan(array):
        raise InputError(f"{what} must be one number, not {reprlib.repr(given)}")
    return float(array)


def whole_number(given: object, what: str, least: int, most: int = sys.maxsize) -> int:
    """A float such as 1e5 will do."""
    is_whole = isinstance(given, numbers.Integral) or (isinstance(given, float) and given.is_integer())
    whole: Any = given
    if isinstance(given, bool) or not is_whole or whole < least:
        raise InputError(f"{what} must be a whole number, {least} at least, not {reprlib.repr(given)}")
    if whole > most:
        raise InputError(f"{what} must be {most} at most")
    return int(whole)


def column_names(table: Any) -> list[str] | None:
    """Those of a data frame. Columns that are only numbered have none."""
    names = list(getattr(table, "columns", []))
    return [str(name) for name in names] if any(isinstance(name, str) for name in names) else None


def columns(table: Any, wanted: list[str]) -> Array:
    """Some columns of a data frame, by name."""
    names = column_names(table) or []
    labels = list(table.columns)
    for name in wanted:
        if names.count(name) != 1:
            count = "several columns" if name in names else "no column"
            raise InputError(f"the table has {count} named `{name}`, among {reprlib.repr(names)}")
    return np.column_stack(
        [real_array(table[labels[names.index(name)]], f"column `{name}`") for name in wanted]
    )

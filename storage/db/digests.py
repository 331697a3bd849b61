"""The SHA-256 of rows, as docs/case-file.md defines it."""

import hashlib
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from engine.results.tables import NUMERIC_KINDS, RESULTS, ResultChunk


def of_columns(columns: Mapping[str, Iterable[Any]]) -> str:
    """Each column comes as a series of arrays, of floats or of texts."""
    sha256 = hashlib.sha256()
    for name in sorted(columns):
        sha256.update(name.encode() + b"\n")
        for index, values in enumerate(columns[name]):
            if values.dtype == object:
                sha256.update(b"\0" * (index > 0) + "\0".join(values.tolist()).encode())
            else:
                sha256.update(np.where(np.isnan(values), np.inf, values + 0.0).astype("<f8", copy=False).data)
    return sha256.hexdigest()


def is_empty(values: Any) -> bool:
    """Most columns are told by their first value."""
    return all(not part.any() if part.dtype == object else np.isnan(part).all() for part in (values[:1], values))


def of_rows(rows: pd.DataFrame | Mapping[str, Any], numeric: Mapping[str, bool]) -> str:
    """Empty columns are left out, so that a column added by a later version changes no digest."""
    columns = {name: np.asarray(rows[name], dtype=float if kind else object) for name, kind in numeric.items()}
    return of_columns({name: [values] for name, values in columns.items() if not is_empty(values)})


def of_notes(notes: list[str]) -> str:
    return of_rows(pd.DataFrame({"note": notes}), {"note": False})


def of_result(table: str, rows: pd.DataFrame) -> str:
    """A flag counts as 1 or empty, and a value of any kind as its text."""
    kinds, cells = RESULTS[table].columns, RESULTS[table].typed(rows)
    for name, kind in kinds.items():
        if kind == "flag":
            cells[name] = np.where(cells[name], 1.0, np.nan)
        elif kind == "any":
            cells[name] = list(map(_text, cells[name]))
    return of_rows(cells, {name: kind in (*NUMERIC_KINDS, "flag") for name, kind in kinds.items()})


def _text(value: Any) -> str:
    return value if isinstance(value, str) else "" if pd.isna(value) else repr(float(value) + 0.0)


def of_blocks(blocks: Iterable[ResultChunk]) -> str:
    sha256 = hashlib.sha256()
    for block in sorted(blocks, key=lambda block: block.start):
        sha256.update("\0".join([str(block.start), str(block.end), *block.names, ""]).encode() + block.data)
    return sha256.hexdigest()

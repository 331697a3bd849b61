"""A case's input rows, read and altered as another program would, from docs/case-file.md alone."""

import json
import math
import struct
import zlib

from tests.storage.three_units import sql


def _doubles(content):
    return [None if math.isnan(number) else number for (number,) in struct.iter_unpack("<d", content)]


def _values(chunk, rows):
    content = zlib.decompress(chunk["dictionary"])
    values = [text or None for text in json.loads(content)] if chunk["kind"] == "text" else _doubles(content)
    if chunk["kind"] == "curve":
        width = int(values.pop(0))
        halves = [values[start : start + width] for start in range(0, len(values), width)]
        values = [list(zip(*pair, strict=True)) for pair in zip(halves[::2], halves[1::2], strict=True)]
    codes = struct.unpack(f"<{rows}H", zlib.decompress(chunk["codes"])) if chunk["codes"] else [0] * rows
    return [values[code] for code in codes]


def stored_rows(case, table, revision):
    """Those of one part in either format, a lamination to a row. An empty value is left out."""
    if sql(case, "SELECT 1 FROM sqlite_master WHERE name = ?", table):
        query = f'SELECT * FROM "{table}" WHERE revision = ? ORDER BY rowid'
        if table in ("offers", "reference_levels"):
            query = f"SELECT t.*, price, mw FROM {table} t JOIN curves USING (curve) WHERE revision = ?"
            query += " ORDER BY t.rowid, step"
        rows = [row | {"revision": None, "curve": None} for row in sql(case, query, revision)]
    else:
        rows = []
        for group in sql(case, "SELECT * FROM row_groups WHERE name = ? AND revision = ? ORDER BY id", table, revision):
            chunks = sql(case, "SELECT * FROM column_chunks WHERE row_group = ?", group["id"])
            for values in zip(*(_values(chunk, group["rows"]) for chunk in chunks), strict=True):
                row = dict(zip((chunk["name"] for chunk in chunks), values, strict=True))
                steps = row.pop("curve", None)
                rows += (
                    [row | {"price": price, "mw": mw} for price, mw in steps if price is not None] if steps else [row]
                )
    return [{name: value for name, value in row.items() if value is not None} for row in rows]


def alter(case, table, column, old, new):
    """Change a number or a text wherever a column of a timed table has it."""
    before, after = (each.encode() if isinstance(each, str) else struct.pack("<d", each) for each in (old, new))
    query = "SELECT c.rowid, dictionary FROM column_chunks c JOIN row_groups g ON id = row_group"
    found = sql(case, f"{query} WHERE g.name = ? AND c.name = ?", table, column)
    contents = {chunk["rowid"]: zlib.decompress(chunk["dictionary"]) for chunk in found}
    assert any(before in content for content in contents.values())
    for rowid, content in contents.items():
        changed = zlib.compress(content.replace(before, after))
        sql(case, "UPDATE column_chunks SET dictionary = ? WHERE rowid = ?", changed, rowid)

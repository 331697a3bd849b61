"""A first guess at a sheet under other names. It only fills in the import dialog: nothing is read by it unseen."""

import re

from engine.market.tables import TABLES, Table
from storage.readers.cells import CellGrid
from storage.readers.mapping.choices import Choices
from storage.readers.name_matching import nearest, squashed
from storage.readers.rows import WIDE_COLUMNS
from storage.readers.tabular.header_footer import TOTAL
from storage.readers.tabular.headers import ALIASES, BESIDE_TIME, table_named, word
from storage.readers.tabular.shapes import hours_across
from storage.readers.values.numbers import readings

_LOOKS = {
    column: re.compile(pattern)
    for column, pattern in {
        "repeated": r"dst(flag|ind(icator)?)?|repeat(ed)?(hour|hr).*",
        "date": r"(trade|trading|market|operating|delivery|settlement|opr)?(date|day|dt)",
        "hour": r"(trade|trading|market|delivery|opr)?(hour|hr|he|hb)(ending|end|beginning|begin|starting|start)?",
        "interval": r"(trading|delivery)interval|(trading|settlement|delivery)?period(id)?|sp",
        "time": r".*(time|stamp).*|(interval|period)?(start|begin|beginning|end|ending)",
        "resource": r"(resource|unit|generator|gen|asset|station|facility|duid)(id|name|code)?",
        "participant": r"(market|lead)?(participant|owner|company|firm|supplier)(id|name)?",
        "fuel": r"(primary)?fuel(type)?|technology",
        "capacity_mw": r".*(capacity|nameplate|pmax).*|maxmw",
        "min_mw": r"pmin|min(imum)?(gen|load|output|mw)+",
        "available_mw": r"avail.*|capability.*|eco(nomic)?max.*",
        "marginal_cost": r"(marginal|variable)?cost.*|srmc",
        "price": r".*(price|lmp|lbmp|hoep|mcp).*|(bid|offer)\d*",
        "mw": r".*(mw|mwh|quantity|qty|volume|load|demand|output|generation|size)\d*",
        "location": r"(node|pnode|(settlement)?(location|point)|hub|zone)(id|name)?",
        "zone": r"(load)?(zone|region)(id|name)?",
    }.items()
}
_LIKELY = ("resources", "offers", "schedules", "availability", "costs", "prices", "demand", "fuel_prices")
"""The tables that analysts most often bring, in the order in which a tie is settled."""


def roles_of(table: Table) -> list[str]:
    """What a header may hold in a sheet of this table."""
    names = table.names
    if table.timed:
        after = names.index("time") + 1
        names[after:after] = ["date", "hour", "interval", *BESIDE_TIME]
    return names + ["predispatch_price"] * (table.name == "prices")


def likely_header(grid: CellGrid) -> int | None:
    """The first of the rows with the most words, as against figures and dates."""

    def words(row: int) -> int:
        return sum(bool(re.match(r"\W*[^\W\d]", cell)) and not readings(cell) for cell in grid.head[row])

    return max(grid.head, key=words, default=None)


def suggested(headers: list[str], name: str) -> Choices:
    """`name` is the file's or the sheet's."""

    def fit(table: str) -> int:
        found = set(_columns(TABLES[table], headers).values()) - {""}
        found |= {"time"} if ("date" in found and {"hour", "interval"} & found) or hours_across(headers) else set()
        needed = {column.name for column in TABLES[table].columns if column.required}
        # A list of owners need not repeat the capacities.
        needed -= {"capacity_mw"}
        return len(found) + (table[:-1] in name.lower()) if needed <= found and len(found) > 1 else 0

    best = max(_LIKELY, key=fit)
    table = table_named(name) or (best if fit(best) else "")
    return suggested_for(TABLES[table], headers) if table else Choices()


def suggested_for(table: Table, headers: list[str]) -> Choices:
    """Beginning or ending is suggested only where a header says so, and block or cumulative never."""
    columns = _columns(table, headers)
    held = {column: header for header, column in columns.items()}
    numbered = all(map(str.isdecimal, headers))
    if (wide := WIDE_COLUMNS.get(table.name)) and not (set(wide) & set(held) or numbered):
        columns = {header: column or ("" if TOTAL.fullmatch(header) else wide[1]) for header, column in columns.items()}
    when = squashed(held.get("time") or held.get("hour", ""))
    hour = "ending" if re.search("end|^he$", when) else "beginning" if re.search("begin|start|^hb$", when) else ""
    return Choices(table.name, columns=columns, hour=hour)


def _columns(table: Table, headers: list[str]) -> dict[str, str]:
    roles = roles_of(table)
    columns = {header: _by_name(header, table, roles) for header in headers}
    for header in [header for header, column in columns.items() if not column]:
        bare = squashed(re.sub(r"[(\[].*", "", header))
        looks = (column for column, pattern in _LOOKS.items() if column in roles and pattern.fullmatch(bare))
        column = next(looks, "") or nearest(header, roles)
        numbered = table.curve and column in ("price", "mw") and re.search(r"\d", header)
        columns[header] = column if numbered or column not in columns.values() else ""
    held = {column: header for header, column in columns.items()}
    if table.timed and not {"hour", "time"} & set(held):
        if table.name in WIDE_COLUMNS and headers[:1] != ["1"] and (across := hours_across(headers)):
            columns |= dict.fromkeys(across, WIDE_COLUMNS[table.name][1])
        elif "date" in held and "interval" not in held:
            columns[held["date"]] = "time"
    return columns


def _by_name(header: str, table: Table, roles: list[str]) -> str:
    column = "hour" if word(header) == "hour_ending" else word(header)
    if (alias := ALIASES.get(column)) and alias.table == table.name and not alias.stage:
        return alias.column
    return column if column in roles else ""

"""How tables are put before people: the words for columns and codes, and figures as text."""

from functools import lru_cache

import numpy as np
import pandas as pd

from engine.analysis.tables import ANALYSIS_TABLES
from engine.market.tables import TABLES
from engine.market.time_axis import local_times
from engine.parameters import Rulebook
from engine.results.tables import NUMERIC_KINDS, RESULTS

PRESUMPTION = (
    "A finding is a rebuttable presumption: a reason to ask the participant for an explanation. "
    "It is not a conclusion about anyone's conduct."
)
INVENTED = "Synthetic market: its participants, offers and prices are invented."

PROBLEM_COLUMNS = {
    "problem": "text",
    "table": "text",
    "subject": "text",
    "series": "text",
    "start": "time",
    "end": "time",
    "hours": "number",
    "detail": "text",
}
"""Those of the data check, with their kinds."""

_SPELLINGS = {
    "mw": "MW",
    "mwh": "MWh",
    "waer": "WAER",
    "rsi": "RSI",
    "hhi": "HHI",
    "roi": "ROI",
    "cmsc": "CMSC",
    "or10s": "OR10S",
    "or10n": "OR10N",
    "or30": "OR30",
    "lmp": "LMP",
    **{code: code.upper() for code in ("gte", "cae", "mde", "cm", "cacm", "rcm", "bca", "nca", "dca")},
    "maxaic": "MAXAIC",
    "om": "O&M",
    "sha256": "SHA-256",
    "markup": "mark-up",
    "startup": "start-up",
}
_PHRASES = {
    "pre dispatch": "pre-dispatch",
    "day ahead": "day-ahead",
    "pricing up": "pricing-up",
    "super zone": "super-zone",
    "off peak": "off-peak",
    "su nl": "SU/NL",
    "no load": "no-load",
    "make whole": "make-whole",
}


@lru_cache(maxsize=4096)
def words(name: str) -> str:
    """A column's name, or a code such as a kind or an outcome, for reading. Never for text that a user supplied.

    >>> words("competitive_net_imports_mw"), words("pricing_up")
    ('Competitive net imports MW', 'Pricing-up')
    """
    text = " ".join(_SPELLINGS.get(word, word) for word in name.split("_"))
    for plain, joined in _PHRASES.items():
        text = text.replace(plain, joined)
    return text[:1].upper() + text[1:]


def title_of_test(test: str, rulebook: Rulebook | None) -> str:
    """What the rulebook calls a test."""
    return rulebook.tests[test].title if rulebook and test in rulebook.tests else words(test.replace(".", ": "))


def kinds(table: str) -> dict[str, str]:
    """The kind of each column of a result table or an input table. Other tables' columns are shown as they come."""
    if table == "problems":
        return PROBLEM_COLUMNS
    if table == "readiness":
        return {"has_tables": "flag"}
    if table in RESULTS or table in ANALYSIS_TABLES:
        return (RESULTS | ANALYSIS_TABLES)[table].columns
    return {column.name: column.kind for column in TABLES[table].columns} if table in TABLES else {}


def iso_times(instants: "pd.Series[float]", timezone: str) -> "pd.Series[str]":
    """ISO 8601 with the offset, and empty where there is no time."""
    codes, distinct = pd.factorize(instants)
    texts = [time.isoformat() for time in local_times(distinct.to_numpy(), timezone)]
    return pd.Series(np.array([*texts, ""], dtype=object)[codes], instants.index)


def plain_number(number: float) -> str:
    """With no exponent and no noise from binary fractions; empty when missing."""
    return (
        "" if np.isnan(number) else np.format_float_positional(round(number, 9) + 0.0, 14, fractional=False, trim="-")
    )


def _plain(value: object) -> str:
    return plain_number(value) if isinstance(value, float) else "" if value is None else str(value)


def as_text(rows: pd.DataFrame, table: str, timezone: str) -> pd.DataFrame:
    """Every cell as scripts read it, and as an import would take it back."""
    known, cells = kinds(table), {}
    for name, values in rows.items():
        kind = known.get(str(name), "any")
        if kind == "time":
            cells[name] = iso_times(values, timezone)
        elif kind == "flag":
            cells[name] = values.map({True: "true", False: "false"}).fillna("")
        elif kind in NUMERIC_KINDS:
            codes, distinct = pd.factorize(values)
            cells[name] = pd.Series(np.array([*map(plain_number, distinct), ""], dtype=object)[codes], rows.index)
        else:
            cells[name] = values.map(_plain) if kind == "any" else values.astype("str")
    return pd.DataFrame(cells, rows.index)


def with_zones(rows: pd.DataFrame, table: str, timezone: str) -> pd.DataFrame:
    """For notebooks: times become zone-aware, and text is plain text."""
    times = {name: local_times(rows[name], timezone) for name, kind in kinds(table).items() if kind == "time"}
    return rows.astype(dict.fromkeys(rows.select_dtypes("category"), "str")).assign(**times)

"""How tables are put before people: the words for columns and codes, and figures as text."""

import re
from datetime import timedelta
from functools import lru_cache

import numpy as np
import pandas as pd

from engine import rulebooks
from engine.analysis.tables import ANALYSIS_TABLES
from engine.market.tables import RESERVES, TABLES
from engine.market.time_axis import HOUR, local_time, local_times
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
    **{code: code.upper() for code in ("mw", "waer", "rsi", "hhi", "roi", "cmsc", "lmp", "maxaic", *RESERVES)},
    **{code: code.replace("_", "-") for code in ("pre_dispatch", "day_ahead", "off_peak", "no_load", "make_whole")},
    "mwh": "MWh",
    "om": "O&M",
    "sha256": "SHA-256",
    "markup": "mark-up",
    "startup": "start-up",
}


@lru_cache(maxsize=4096)
def words(name: str) -> str:
    """A column's name, or a code such as a kind or an outcome, for reading. Never for text that a user supplied.

    >>> words("competitive_net_imports_mw"), words("day_ahead")
    ('Competitive net imports MW', 'Day-ahead')
    """
    spellings = _SPELLINGS | {code: spelt for each in rulebooks.shipped() for code, spelt in each.spellings.items()}
    whole = rf"(?<![^_ ])({'|'.join(map(re.escape, spellings))})(?![^_ ])"
    text = re.sub(whole, lambda code: spellings[code[1]], name).replace("_", " ")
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


def spans_within_hour(rows: pd.DataFrame, timezone: str) -> str:
    """The times that some rows of one hour cover, by their `time` and `minutes`. Empty for the whole hour.

    >>> spans_within_hour(pd.DataFrame({"time": [0, 1800, 2700], "minutes": 15}), "UTC")
    '00:00–00:15, 00:30–01:00'
    """
    starts, ends = set(rows["time"]), set(rows["time"] + 60 * rows["minutes"].fillna(60))
    spans = [
        (local_time(a, timezone), b - a) for a, b in zip(sorted(starts - ends), sorted(ends - starts), strict=True)
    ]
    parts = (f"{at:%H:%M}–{at + timedelta(seconds=length):%H:%M}" for at, length in spans if length < HOUR)
    return ", ".join(parts)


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


def missing_supply_in_words(mw: "pd.Series[float]") -> str:
    """What a calibration added in some hours.

    >>> [missing_supply_in_words(pd.Series(mw)) for mw in ([1200.4, None], [-30.0, 45.0], [float("nan")])]
    ['Missing supply 1,200 MW', 'Missing supply -30 to 45 MW', 'No missing supply added']
    """
    if mw.isna().all():
        return "No missing supply added"
    return f"Missing supply {' to '.join(dict.fromkeys(f'{round(end):,}' for end in (mw.min(), mw.max())))} MW"

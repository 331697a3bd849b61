"""From local times to instants, through the nights on which the clocks change."""

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from engine.arrays import Bools, Floats, Ints, Texts
from engine.market.time_axis import HOUR, local_times
from storage.db.group_keys import ranks
from storage.readers.values import repeated_flag
from storage.readers.values.datetimes import is_date, read_time
from storage.readers.values.fields import Fields

_NEARBY = 24 * HOUR
_Pair = tuple[float, float]


@dataclass(frozen=True)
class Series:
    """What tells a sheet's rows apart, besides their time."""

    columns: pd.DataFrame
    mw: Floats | None = None
    """The MW of curves, which have several rows to a period."""
    blocks: bool = False
    """The curves' MW are no running totals, so `mw` holds their prices, which alone show where one ends."""
    figures: Floats | None = None
    """By row and column. A reader that gives them leaves out the `fillers` that are then marked in its fields."""

    def of(self, rows: Ints) -> Ints:
        return ranks(self.columns.take(rows), self.columns.columns)


def both_readings(moment: datetime, timezone: str) -> tuple[float, float]:
    """Equal for most local times, rising for a repeated one, and falling for one that the clocks skip."""
    if moment.tzinfo:
        return moment.timestamp(), moment.timestamp()
    local = moment.replace(tzinfo=ZoneInfo(timezone))
    return local.timestamp(), local.replace(fold=1).timestamp()


def standard_zone(timezone: str) -> str:
    """The zone that keeps this one's standard time all year.

    >>> standard_zone("America/Chicago"), standard_zone("Australia/Sydney")
    ('Etc/GMT+6', 'Etc/GMT-10')
    """
    winter = min(datetime(2025, month, 1, tzinfo=ZoneInfo(timezone)).utcoffset() or timedelta() for month in (1, 7))
    return f"Etc/GMT{-int(winter.total_seconds() // HOUR):+}"


def from_times(fields: Fields, header: str, timezone: str, series: Series | None, ending: bool = False) -> Floats:
    """The instants of a column of times. With no `series`, row order says nothing about them."""
    moments = _with_offsets_settled(fields, header, fields.times(header, ending or not series), timezone)
    pairs = [both_readings(moment, timezone) if moment else (np.nan, np.nan) for moment in moments]
    if ending:
        pairs = _as_ends(moments, pairs, np.bincount(fields.sheet.columns[header].codes), timezone)
    first, second = (fields.each(header, column) for column in np.array(pairs, dtype=float).reshape(-1, 2).T)
    skipped = first > second
    if series and series.figures is not None and skipped.any():
        if fields.sheet.choices.skipped_hour:
            fields.note_each(skipped, "a time that the clocks skip was left out as a filler")
            fields.fillers |= skipped
        else:
            fields.report.ask(fields.sheet.place, "skipped_hour")
    fields.refuse(
        skipped & ~fields.fillers,
        header,
        f"does not exist in {timezone}, where the clocks skip that hour. Add its offset, or, for data on "
        f"standard time all year, set a timezone such as {standard_zone(timezone)} in the market table.",
        "timezone",
        standard_zone(timezone),
    )
    cells = fields.sheet.columns[header]
    marked = fields.each(header, np.array([bool(repeated_flag.MARK.search(text)) for text in cells.values], dtype=bool))
    if series and marked.any():
        return _as_flagged(fields, header, marked, first, second, timezone)
    return settle_repeats(fields, header, first, second, series, timezone)


def minutes_until(fields: Fields, header: str, starts: Floats, timezone: str) -> Floats:
    """From each row's start to the end that a column gives, as a whole time or as a time of day."""
    cells = fields.sheet.columns[header]
    wall, an_hour_on = (
        np.asarray(local_times(at, timezone).tz_localize(None) - pd.Timestamp(0)) / np.timedelta64(1, "s")
        for at in (starts, starts + HOUR)
    )
    # Where the clocks change, an end is written by the old clock or by the new. The nearest reading is the one meant.
    if not any(map(is_date, cells.values)) and all(":" in text for text in cells.values if text):
        clocks = fields.distinct(header, lambda text: read_time(f"2000-01-01 {text}", "", ending=True), None)
        seconds = np.array([3600 * at.hour + 60 * at.minute + at.second if at else np.nan for at in clocks])
        by_both = fields.each(header, seconds) - np.array([wall, an_hour_on - HOUR])
        return np.asarray(((by_both - 1) % (24 * HOUR) + 1).min(axis=0) / 60, dtype=float)
    ends = [
        (*both_readings(at, timezone), np.nan if at.tzinfo else at.replace(tzinfo=UTC).timestamp())
        if at
        else [np.nan] * 3
        for at in fields.times(header, ending=True)
    ]
    spans = fields.each(header, np.array(ends, dtype=float)) - np.column_stack([starts, starts, wall])
    spans[:, 2] = np.where(spans[:, 2] <= HOUR, spans[:, 2], np.nan)
    minutes: Floats = np.fmin.reduce(np.where(spans > 0, spans / 60, np.nan), axis=1)
    cause = "is not after the start of its period. Correct it."
    fields.refuse(np.isnan(minutes) & ~np.isnan(spans[:, 0]) & ~fields.fillers, header, cause)
    return minutes


def _as_ends(moments: list[datetime | None], pairs: list[_Pair], counts: Ints, timezone: str) -> list[_Pair]:
    """The moment at which the clocks change has two names, such as 02:00 and 01:00, and a period may end at either.

    `counts` are the rows of each moment. On the long night, the name that has more rows is the repeated one.
    """
    before = [both_readings(moment - timedelta(seconds=1), timezone) if moment else (0.0, 0.0) for moment in moments]
    repeats, repeated_before = (np.array([one < two for one, two in each]) for each in (pairs, before))
    by_old_clock = counts[repeated_before & ~repeats].sum() > counts[repeats & ~repeated_before].sum()
    ends = []
    for (first, second), (earlier, later) in zip(pairs, before, strict=True):
        jump = first > second and earlier == later
        fall = by_old_clock and (first < second or earlier < later)
        ends.append((earlier + 1, later + 1) if jump or fall else (first, second))
    return ends


def _with_offsets_settled(
    fields: Fields, header: str, moments: list[datetime | None], timezone: str
) -> list[datetime | None]:
    """A time in UTC contradicts no zone, and no time contradicts UTC, which is only the default."""
    if fields.sheet.choices.offsets == "ignore":
        return [moment and moment.replace(tzinfo=None) for moment in moments]
    if not fields.sheet.choices.offsets and timezone != "UTC":
        zone = ZoneInfo(timezone)
        contrary = [
            bool(moment and moment.utcoffset() and moment.utcoffset() != moment.astimezone(zone).utcoffset())
            for moment in moments
        ]
        fields.refuse(
            fields.each(header, np.array(contrary, dtype=bool)),
            header,
            f"has an offset that {timezone} does not have at that time. Say whether the offset is right or the "
            "clock time is, or correct the zone.",
            ask="offsets",
        )
    return moments


def _as_flagged(fields: Fields, header: str, raised: Bools, first: Floats, second: Floats, timezone: str) -> Floats:
    """A flag marks the second pass of the repeated hour, unless the other rows show that it marks summer time."""
    flag = repeated_flag.flag_header(fields.sheet)
    twice, by_name = first < second, repeated_flag.names_the_clock(fields.sheet.columns[header])
    if not (twice.any() or by_name or (raised.any() and (header != flag or repeated_flag.is_plainly_a_flag(flag)))):
        return first
    codes, distinct = pd.factorize(np.nan_to_num(first))
    # A period that ends as the clocks change may be flagged by either clock.
    summer, just_before = (
        np.array([bool(datetime.fromtimestamp(at - back, ZoneInfo(timezone)).dst()) for at in distinct])[codes]
        for back in (0, 1)
    )
    others = ~twice & ~np.isnan(first) & (summer == just_before)
    if by_name and not fields.sheet.choices.offsets and timezone != "UTC":
        contrary = others & (raised != summer) & fields.filled(header)
        cause = f"is not the clock that {timezone} keeps at that time. Correct the zone, or have this column ignored."
        fields.refuse(contrary, header, cause, "offsets", "ignore")
        if contrary.any() and not raised.any():
            fields.refuse(contrary, header, cause, "timezone", standard_zone(timezone))
    shown = (others & (summer | raised)).any()
    of_summer = by_name or ((raised == summer)[others].all() if shown else repeated_flag.is_named_for_summer(header))
    fields.refuse(
        raised & others & (not of_summer),
        header,
        f"marks a repeated hour, and in {timezone} the clocks do not go back then. Correct it, or the zone.",
        ask="timezone",
    )
    return np.where(twice & (raised != of_summer), second, first)


def settle_repeats(
    fields: Fields, header: str, first: Floats, second: Floats, series: Series | None, timezone: str
) -> Floats:
    """Chooses between the two readings of each row in a repeated hour: by its flag, or by its place in its series."""
    if series and (flag := repeated_flag.flag_header(fields.sheet)):
        cells = fields.sheet.columns[flag]
        unread = ~fields.each(flag, np.array(list(map(repeated_flag.is_readable, cells.values)), dtype=bool))
        fields.refuse(unread, flag, "does not say whether the hour is the repeated one. Give Y or N.")
        raised = repeated_flag.raised(cells)
        # A column that is never raised, though a series has the hour twice, says nothing.
        twice = np.flatnonzero(first < second)
        again = len(twice) and pd.DataFrame({"series": series.of(twice), "time": first[twice]}).duplicated().any()
        if raised.any() or series.mw is not None or not again:
            return _as_flagged(fields, flag, raised, first, second, timezone)
    if series and (marked := _marked_by_spare_flag(fields, first, second, series)) is not None:
        return np.where(marked, second, first)
    open_, twinned = first < second, False
    instants = first.copy()
    for night in np.unique(first[open_] // _NEARBY) * _NEARBY:
        if series is None:
            break
        near = np.flatnonzero((first >= night - _NEARBY) & (first < night + 2 * _NEARBY))
        for rows in _grouped(near, series.of(near)):
            repeated, others = rows[first[rows] < second[rows]], rows[first[rows] == second[rows]]
            if (back := _turning_back(repeated, others, first)) is not None:
                open_[repeated], instants[back] = False, second[back]
                continue
            if not fields.sheet.choices.repeated_hour and (side := _side_of_cut(repeated, others, first)):
                open_[repeated], instants[repeated] = False, (first if side < 0 else second)[repeated]
                continue
            for twins in _grouped(repeated, first[repeated]):
                later = _later(twins, others, first, series.mw)
                if later is not None:
                    open_[twins] = False
                    instants[later] = second[later]
                twinned |= later is None and series.mw is None and len(twins) > 1
    if chosen := fields.sheet.choices.repeated_hour:
        return np.where(open_ & (chosen == "second"), second, instants)
    fields.refuse(
        open_,
        header,
        "comes twice on the night the clocks go back, and the order of the rows does not show which is meant. "
        "Give the time with its offset, as in 2025-11-02T01:00-05:00.",
        # One answer for both passes would only put them in the same hour.
        ask="" if twinned else "repeated_hour",
    )
    return instants


def _marked_by_spare_flag(fields: Fields, first: Floats, second: Floats, series: Series) -> Bools | None:
    """A flag of any name shows itself: it is raised on one pass of each repeated time, and not in the hours before."""
    twice = np.flatnonzero(first < second)
    if not (fields.sheet.spare_flags and len(twice) and (first < first[twice].min()).any()):
        return None
    for header, cells in fields.sheet.spare_flags.items():
        raised = repeated_flag.raised(cells)
        passes = pd.Series(raised[twice]).groupby([series.of(twice), first[twice]])
        twins = (passes.size() > 1).to_numpy()
        if twins.any() and (passes.nunique().to_numpy()[twins] == 2).all() and raised.sum() == raised[twice].sum():
            fields.note(
                f"column {header} is raised only in the repeated hour, so it was taken to mark the second pass."
            )
            return raised
    return None


def _grouped(rows: Ints, labels: Texts) -> list[Ints]:
    order = np.argsort(labels, kind="stable")
    return np.split(rows[order], np.flatnonzero(np.diff(labels[order])) + 1) if len(rows) else []


def _turning_back(repeated: Ints, others: Ints, instants: Floats) -> Ints | None:
    """The second pass of a series that runs in order but for one long step back. Its stamps need not come in pairs."""
    steps = np.diff(instants[repeated])
    falls = (np.diff(instants[np.sort(np.concatenate([repeated, others]))]) < 0).sum()
    if falls != 1 or len(np.unique(instants[repeated])) < 3 or steps.min() > -HOUR / 2:
        return None
    return repeated[steps.argmin() + 1 :]


def _side_of_cut(repeated: Ints, others: Ints, instants: Floats) -> int:
    """-1 for a series that runs into the repeated hour and stops, 1 for one that starts in it and runs on, or 0.

    The other pass would leave a hole of an hour in it.
    """
    inside, outside = instants[repeated], instants[others]
    steps = np.diff(instants[np.sort(np.concatenate([repeated, others]))])
    if not (len(inside) and len(outside) and ((steps > 0).all() or (steps < 0).all())):
        return 0
    if 0 < inside.min() - outside.max() <= HOUR:
        return -1
    return int(0 < outside.min() - (inside.max() + HOUR) <= HOUR)


def _later(twins: Ints, others: Ints, instants: Floats, mw: Floats | None) -> Ints | None:
    """Which of a series' rows at one repeated time belong to the second pass, or None if their order does not tell."""
    cut = _second_curve(twins, others, instants, mw) if mw is not None else 1 if len(twins) == 2 else 0
    if not cut:
        return None
    steps = np.diff(instants[np.sort(np.concatenate([twins, others]))])
    if (steps >= 0).all():
        return twins[cut:]
    return twins[:cut] if (steps <= 0).all() else None


def _second_curve(twins: Ints, others: Ints, instants: Floats, mw: Floats) -> int:
    """Where the second of two curves starts, or 0. Only curves written in order of MW can be told apart."""
    if ((np.diff(instants[others]) == 0) & (np.diff(mw[others]) <= 0)).any():
        return 0
    restarts = np.flatnonzero(np.diff(mw[twins]) <= 0) + 1
    if len(restarts):
        return int(restarts[0]) if len(restarts) == 1 else 0
    sizes = set(np.unique(instants[others], return_counts=True)[1])
    return len(twins) // 2 if sizes == {len(twins) / 2} else 0

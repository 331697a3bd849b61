"""The lengths that a table's rows do not state. They wait for all the files, since one may hold a single stamp."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from engine.arrays import Bools, Floats, Ints
from engine.formatting import counted
from engine.market.settings import Settings
from engine.market.tables import REAL_TIME, TABLES, Table
from engine.market.time_axis import HOUR, local_times
from storage.readers.diagnostics import ImportDiagnostics
from storage.readers.existing_case import ExistingCase
from storage.readers.rows import Rows
from storage.readers.values.durations import (
    LENGTHS,
    NUMBERED,
    in_hours,
    minutes_past_the_hour,
    series_names,
    series_of,
)
from storage.readers.values.energy import as_power
from storage.readers.values.steps import common_steps, hours_of, local_steps, numbered_step

_INTERVAL_TABLES = ("prices", "demand", "schedules")
"""The tables whose real-time rows are as likely to last an interval as an hour."""
_NEARBY = 25 * HOUR
_FINEST = LENGTHS[0]
_ALONE = "that is alone on its hour, in a series with shorter steps, was taken to cover"


def with_lengths(parts: list[Rows], held: ExistingCase, settings: Settings, report: ImportDiagnostics) -> list[Rows]:
    """With every `time` a start and every `minutes` given, and with long rows split into hours."""
    parts = list(parts)
    for name in dict.fromkeys(part.table.name for part in parts if part.origins[0].marks):
        places = [number for number, part in enumerate(parts) if part.table.name == name and len(part.frame)]
        waiting = [number for number in places if parts[number].origins[0].marks]
        if not waiting:
            continue
        others = [parts[number].frame for number in places if number not in waiting]
        columns = [*TABLES[name].key, "origin", "line"]
        rows = replace(
            Rows.joined([replace(parts[n], frame=parts[n].frame[columns]) for n in waiting]), timezone=settings.timezone
        )
        time, minutes = _Lengths(rows, others, held, settings, report).settled()
        start = 0
        for number in waiting:
            own = slice(start, start := start + len(parts[number].frame))
            frame = parts[number].frame.assign(time=time[own], minutes=minutes[own])
            parts[number] = in_hours(as_power(replace(parts[number], frame=frame), report), report)
    return parts


@dataclass(frozen=True)
class _Lengths:
    rows: Rows
    """All the rows of one table that wait for this."""
    others: list[pd.DataFrame]
    held: ExistingCase
    settings: Settings
    report: ImportDiagnostics

    @property
    def table(self) -> Table:
        return self.rows.table

    def settled(self) -> tuple[Floats, Floats]:
        time, minutes = (self.rows.frame[name].to_numpy(copy=True) for name in ("time", "minutes"))
        if len(numbered := np.flatnonzero(minutes == NUMBERED)):
            time[numbered], minutes[numbered] = self._numbered(self.rows.take(numbered))
        if len(stamped := np.flatnonzero(np.isnan(minutes) & ~np.isnan(time))):
            rows = self.rows if len(stamped) == len(time) else self.rows.take(stamped)
            minutes[stamped] = self._stamped(rows)
            time[stamped] -= 60 * minutes[stamped] * _ending(rows)
        return time, np.nan_to_num(minutes, nan=60.0)

    def _numbered(self, rows: Rows) -> tuple[Floats, Floats]:
        """Until now, each interval has stood where it would if it lasted five minutes."""
        past = minutes_past_the_hour(rows.frame["time"].to_numpy(), self.settings.timezone)
        hour, number = rows.frame["time"].to_numpy() - 60 * past, past / _FINEST + 1
        day = local_times(hour, self.settings.timezone).tz_localize(None).normalize()
        stamps = pd.DataFrame({"hour": hour, "number": number, "day": day, "stage": rows.frame.get("stage", "")})
        step, top = np.zeros(len(hour)), stamps.groupby("stage")["number"].transform("max").to_numpy()
        # A whole day may show another step than the rest do, as when a market goes from half-hours to five minutes.
        for keys, least in (["stage"], 1), (["stage", "day"], 12):
            for _, own in stamps.groupby(keys):
                seen = own.drop_duplicates()
                if seen["hour"].nunique() >= least and (shown := numbered_step(*seen[["hour", "number"]].to_numpy().T)):
                    step[own.index] = shown
        if len(unproved := np.flatnonzero(step == 0)):
            step[unproved] = self._nearest(rows.take(unproved), []) % 60
        quarters = (top == 4) & (stamps.groupby("stage")["number"].transform("nunique") == 4).to_numpy()
        stated = (self.settings.interval_minutes or 60) % 60
        # A market that clears every five minutes may well settle by the quarter-hour.
        doubt = (step == 0) & _foreign(rows) & (quarters & (stated < 15) if stated else (top <= 4) & ~quarters)
        self._ask(rows, doubt, "is an interval whose length nothing shows.", np.where(top > 2, 15, 30))
        step = np.where(step > 0, step, stated)
        step = np.where(step > 0, step, np.where(quarters, 15, _FINEST))
        for length in np.unique(step).astype(int).tolist():
            cause = f"is not one of the hour's {length}-minute intervals. Give 1 to {60 // length}."
            rows.refuse(self.report, (step == length) & (number > 60 // length), "time", cause)
            if length != self.settings.interval_minutes and (length > _FINEST or top.max() <= 4):
                self._note(rows, step == length, "with a numbered interval was taken to last", f"{length} minutes")
        return hour + 60 * step * (number - 1), step

    def _stamped(self, rows: Rows) -> Floats:
        ending, foreign, interval = _ending(rows), _foreign(rows), self.settings.interval_minutes or 60
        # With time run backwards, a stamp that ends its period begins it.
        time = np.where(ending, -1, 1) * rows.frame["time"].to_numpy()
        past = (
            np.where(ending, -1, 1) * minutes_past_the_hour(rows.frame["time"].to_numpy(), self.settings.timezone) % 60
        )
        in_intervals = interval < 60 and self.table.name in _INTERVAL_TABLES
        # One stamp on the hour may stand for five minutes as well as for an hour.
        unshown = foreign & (np.ptp(time) == 0) & (self.table.name in _INTERVAL_TABLES)
        if unshown.any():
            unshown &= rows.frame["stage"].isin(("", REAL_TIME)).to_numpy() & (not self.settings.interval_minutes)
        if not (past.any() or in_intervals or unshown.any() or self._has_finer()):
            return np.full(len(time), 60.0)
        named, origin = series_of(rows) * 2 + ending, rows.frame["origin"].to_numpy()
        in_file = pd.factorize(named * len(rows.origins) + origin)[0]
        single = _spans(in_file, time) == 0
        # A file that has one stamp of a series is read together with the others that have.
        series = pd.factorize(np.where(single, -1 - named, in_file))[0]
        hour = hours_of(series, time, past)
        step, own = common_steps(series, past), common_steps(hour, past)
        minutes, proved = step.astype(float), np.zeros(len(time), dtype=bool)
        if len(unsure := np.flatnonzero(np.isin(series, series[single | (own > step)]))):
            local, proved[unsure] = local_steps(
                series[unsure], pd.factorize(hour[unsure])[0], time[unsure], past[unsure]
            )
            minutes[unsure] = np.where(self.table.curve & ~foreign[unsure] & ~single[unsure], step[unsure], local)
        # Under the project's own names, a row alone on its hour covers it, unless it closes a run of shorter ones.
        alone = (own == 60) & (minutes < 60) & ~foreign & ~single
        if alone.any() and not self.table.curve:
            last = time == pd.Series(time).groupby(series).transform("max").to_numpy()
            before = pd.Series(np.where(last, -np.inf, time)).groupby(series).transform("max").to_numpy()
            alone &= ~(last & proved & (time - before == 60 * minutes))
            minutes[alone] = 60
        real_time = rows.frame["stage"].isin(("", REAL_TIME)).to_numpy() if in_intervals else np.zeros(len(time), bool)
        known = np.zeros(len(time))
        # An analyst's one curve on the hour is an hourly offer, whatever rebids the case holds.
        if len(weak := np.flatnonzero(single & ~proved & (foreign | (minutes < 60) | (not self.table.curve)))):
            shown = rows.frame.assign(minutes=minutes)[~single | proved]
            known[weak] = self._nearest(rows.take(weak), [shown])
            # A node that has just joined a report has the step of the others in it.
            sure = pd.Series(np.where(single & ~proved, known, minutes))
            beside = sure.groupby([origin, pd.factorize(rows.frame.get("stage", origin))[0]]).transform("max")
            known = np.where(single & ~proved & (known == 0) & foreign, beside.to_numpy() % 60, known)
            known = np.where(single & ~proved & (known == 0) & foreign & real_time, interval, known)
            minutes = np.gcd(minutes.astype(int), known.astype(int)).astype(float)
            lone = foreign & (known == 0) & (_spans(series, time) == 0) & (minutes > _FINEST)
            of_intervals = np.array(["interval" in each.headers.get("time", "").lower() for each in rows.origins])
            # Some day-ahead reports call their hours intervals, and a start is right whatever the length.
            telling = ending | (rows.frame["stage"] == REAL_TIME).to_numpy() if unshown.any() else ending
            lone &= (minutes < 60) | (unshown & telling & of_intervals[origin])
            self._ask(rows, lone, "is the only time of its series, so nothing shows how long its period is.", minutes)
        for length in np.unique(minutes[minutes < 60]).astype(int).tolist():
            which = f"in a series with {length}-minute steps was taken to cover"
            self._note(rows, (minutes == length) & ~alone, which, f"{length} minutes")
            self._note(rows, (minutes == length) & alone, _ALONE, f"only its first {length} minutes")
        self._note(rows, alone & (minutes == 60), _ALONE, "the whole hour")
        taken = unshown & (minutes == 60) & (known == 0)
        self._note(rows, taken, "with no neighbour to show its length was taken to cover", "the whole hour")
        if (unborne := real_time & (minutes == 60) & (step == 60) & (known == 0)).any():
            order = np.lexsort((time, series))
            hourly = series[order][1:][(np.diff(series[order]) == 0) & (np.diff(time[order]) == HOUR)]
            which = "with no neighbour to show its length, in a market of shorter intervals, was taken to cover"
            self._note(rows, unborne & ~np.isin(series, hourly), which, "the whole hour")
        return minutes

    def _has_finer(self) -> bool:
        """Whether the other rows of the import, or the case's, have periods under an hour."""
        given = any(frame["minutes"].between(0, 59).any() for frame in (self.rows.frame, *self.others))
        return given or bool(self.held.case and len(self.held.case.outline(self.table.name, under_minutes=60)))

    def _nearest(self, rows: Rows, shown: list[pd.DataFrame]) -> Floats:
        """The minutes of the nearest row of each one's series, in the import or the case, within a day. Or 0."""
        names, time = series_names(self.table), rows.frame["time"]
        frames = [*shown, *self.others, self.rows.frame[self.rows.frame["minutes"] > 0]]
        if self.held.case and self.held.case.holds(self.table.name):
            frames.append(self.held.case.keys(self.table.name, time.min() - _NEARBY, time.max() + _NEARBY))
        both = pd.concat([frame[[*names, "time", "minutes"]] for frame in (rows.frame, *frames)], ignore_index=True)
        both = both[["time", "minutes"]].assign(series=series_of(replace(rows, frame=both)))
        wanted, given = both[: len(time)].drop(columns="minutes").reset_index(), both[len(time) :].dropna()
        given = given.sort_values(["time", "minutes"]).drop_duplicates(["series", "time"])
        found = pd.merge_asof(
            wanted.sort_values("time"), given, on="time", by="series", direction="nearest", tolerance=_NEARBY
        )
        return found.sort_values("index")["minutes"].fillna(0).clip(upper=60).to_numpy()

    def _ask(self, rows: Rows, doubt: Bools, cause: str, longest: Floats) -> None:
        """One row of each file is enough to show."""
        if doubt.any():
            fitting = [str(each) for each in LENGTHS if (longest[doubt] % each == 0).all()]
            first = doubt & ~rows.frame["origin"].where(doubt).duplicated().to_numpy()
            remedy = " Say how long each row lasts, or import the file together with those round it."
            rows.refuse(self.report, first, "time", cause + remedy, "values.minutes", fitting)

    def _note(self, rows: Rows, mask: Bools, which: str, taken: str) -> None:
        counts = np.bincount(rows.frame["origin"].to_numpy()[mask])
        for origin in np.flatnonzero(counts):
            self.report.note(
                f"{rows.origins[origin].place}: with no minutes column to say otherwise, a row of {self.table.name} "
                f"{which} {taken} ({counted(int(counts[origin]), 'row')})."
            )


def _ending(rows: Rows) -> Bools:
    ending: Bools = np.array([each.marks == "ending" for each in rows.origins])[rows.frame["origin"].to_numpy()]
    return ending


def _foreign(rows: Rows) -> Bools:
    """The rows to which the conventions of the project's own format need not apply."""
    foreign: Bools = np.array([each.foreign for each in rows.origins])[rows.frame["origin"].to_numpy()]
    return foreign | _ending(rows)


def _spans(groups: Ints, time: Floats) -> Floats:
    """From the first time of each row's group to its last."""
    grouped = pd.Series(time).groupby(groups)
    return (grouped.transform("max") - grouped.transform("min")).to_numpy()

"""Times given as a date, an hour ending and perhaps an interval."""

import re
from dataclasses import dataclass
from datetime import date, datetime, time

import numpy as np
import pandas as pd

from engine.arrays import Bools, Floats, Ints
from engine.market.time_axis import DAY, HOUR, day_start
from storage.readers.values.dst import Series, both_readings, settle_repeats, standard_zone
from storage.readers.values.fields import Fields
from storage.readers.values.numbers import readings
from storage.readers.values.repeated_flag import flag_header

_LABEL = re.compile(r"(?:HE ?)?([0-9]{1,2})(?:[.,]0+|:00(?::00)?)? ?(?:A|([XB*]|\(?DST\)?))?", re.IGNORECASE)
_AGAIN = 0.5
"""Added to the number of an hour that is marked as the repeated one, as in 02X, or in 3B after 3A."""
_USE_OFFSETS = "Say which, or give a time column with offsets instead."


@dataclass(frozen=True)
class HoursEnding:
    fields: Fields
    date_header: str
    hour_header: str
    timezone: str
    series: Series
    by_clock: bool = False
    """The format is known to number its hours as the clock does."""
    beginning: bool = False
    """The hours are numbered by their starts, from 0."""

    def instants(self, into_hour: Floats | float = 0.0) -> Floats:
        """The start of each row's hour, plus `into_hour` seconds."""
        fields = self.fields
        fields.require(self.date_header, where=fields.filled(self.hour_header))
        fields.require(self.hour_header, where=fields.filled(self.date_header))
        dates = fields.dates(self.date_header)
        labels = fields.each(self.hour_header, fields.distinct(self.hour_header, self._label, np.nan).astype(float))
        days = [date.fromisoformat(text) if text else None for text in dates.categories]
        starts = np.array([day_start(day, self.timezone) if day else np.nan for day in days], dtype=float)
        ends = np.array([day_start(day + DAY, self.timezone) if day else np.nan for day in days], dtype=float)
        lengths = (ends - starts) / HOUR
        beyond = (lengths <= 24)[dates.codes] & (labels == 25) & self.beginning
        fields.refuse(beyond, self.hour_header, "is not an hour beginning, which runs from 0 to 23.", "hour", "ending")
        fields.refuse(
            ~beyond & (lengths <= 24)[dates.codes] & ((labels == 25) | (labels % 1 > 0)),
            self.hour_header,
            f"belongs only to the day on which the clocks go back, and in {self.timezone} this is not that day. "
            "Correct the row, or set the timezone in the market table.",
            ask="timezone",
        )
        odd = np.abs(lengths - 24) == 1
        fields.refuse(
            (~odd & (np.abs(lengths - 24) > 0))[dates.codes],
            self.date_header,
            f"is not 23, 24 or 25 hours long in {self.timezone}. Use a timezone on standard time.",
        )
        into = np.broadcast_to(into_hour, len(labels))
        first = starts[dates.codes] + (labels - 1) * HOUR + into
        second = first.copy()
        for code in np.flatnonzero(odd):
            day, rows = days[code], np.flatnonzero((dates.codes == code) & ~np.isnan(labels))
            assert day
            if lengths[code] == 23:
                rows = self._without_filler(day, rows, labels[rows], into[rows])
                first[rows] -= HOUR * self._short_day(day, rows, labels[rows])
                second[rows] = first[rows]
            else:
                if self._stands_for_the_repeat(day, labels[rows]):
                    moved = rows[labels[rows] == 25]
                    labels[moved] = self._changing_hour(day) + _AGAIN
                    first[moved] += (labels[moved] - 25) * HOUR
                least, most = self._long_day(day, rows, labels[rows], into[rows])
                first[rows], second[rows] = first[rows] + HOUR * least, first[rows] + HOUR * most
        return settle_repeats(fields, self.hour_header, first, second, self.series, self.timezone)

    def _stands_for_the_repeat(self, day: date, labels: Floats) -> bool:
        """Some operators keep the clock's numbers and call the repeated hour 25. It then stands between 2 and 3."""
        runs, repeated = labels[np.diff(labels, prepend=0) != 0], self._changing_hour(day)
        round_it = [set(runs[max(at - 1, 0) : at + 2]) for at in np.flatnonzero(runs == 25)]
        if not round_it or any(each != {repeated, 25, repeated + 1} for each in round_it):
            return False
        self.fields.note(f"on {day}, the hour that stands between two others out of its order is the repeated one.")
        return True

    def _without_filler(self, day: date, rows: Ints, labels: Floats, into: Floats) -> Ints:
        """Some reports give every day 24 hours. The one too many is the mean of its neighbours, or is all zeros."""
        skipped, figures = self._changing_hour(day), self.series.figures
        if figures is None or not {skipped - 1, skipped, 24} <= set(labels):
            return rows
        by_hour = pd.DataFrame(figures[rows]).groupby([labels, self.series.of(rows), into]).first()

        def is_filler(hour: int) -> bool:
            if not {hour - 1, hour + 1} <= set(labels):
                return False
            own = by_hour.loc[hour]
            before, after = (by_hour.loc[hour + step].reindex(own.index).to_numpy() for step in (-1, 1))
            off = np.nan_to_num(np.abs(own.to_numpy() - (before + after) / 2))
            rounding = np.where(own.to_numpy() % 1 == 0, 0.5, 0.01) + 1e-9
            is_mean = (off <= rounding).all() and (np.abs(before - after) >= 4 * (rounding - 1e-9)).any()
            return bool(
                is_mean or (not np.nan_to_num(own.to_numpy()).any() and (np.nan_to_num(before * after) != 0).all())
            )

        chosen = skipped if self.fields.sheet.choices.skipped_hour else 0
        filler = next(filter(is_filler, (skipped - 1, skipped)), chosen)
        if not filler:
            self.fields.report.ask(self.fields.sheet.place, "skipped_hour")
            return rows
        self.fields.note(f"{day} has 23 hours, so its hour ending {filler:02} was left out as a filler.")
        self.fields.fillers[rows[labels == filler]] = True
        return np.compress(labels != filler, rows)

    def _short_day(self, day: date, rows: Ints, labels: Floats) -> Bools:
        """Which rows lie an hour earlier than counting from midnight puts them."""
        skipped, standard = self._changing_hour(day), standard_zone(self.timezone)
        has_skipped, has_before = (labels == skipped).any(), skipped == 1 or (labels == skipped - 1).any()
        if has_skipped and has_before:
            self._refuse(
                rows[labels == 24],
                f"is one hour too many: {day} has 23 hours in {self.timezone}. Delete the hour that did not exist, "
                f"or, for data on standard time all year, set a timezone such as {standard} in the market table.",
                "timezone",
                standard,
            )
            return np.zeros(len(rows), dtype=bool)
        if self._numbering == "count" and not (labels == 24).any():
            return np.zeros(len(rows), dtype=bool)
        if not (self._numbering == "clock" or (labels == 24).any()):
            self._refuse(
                rows[labels >= skipped],
                f"may count the hours of {day} or follow its clock, which skips one, and the rows do not show "
                f"which. {_USE_OFFSETS}",
                "hour_numbers",
            )
        # Operators differ on which number they skip: the hour from 01:00 to 03:00 ends at 2 or at 3.
        later: Bools = labels >= skipped
        return later

    def _long_day(self, day: date, rows: Ints, labels: Floats, into: Floats) -> tuple[Floats, Floats]:
        """By how many hours each row lies later than counting from midnight puts it: at least, and at most."""
        repeated, marked = self._changing_hour(day), labels % 1 > 0
        counting, unmoved = (labels == 25).any(), np.zeros(len(rows))
        self._refuse(
            rows[marked & (counting | (labels != repeated + _AGAIN))],
            f"does not fit {day}. Number its hours from 1 to 25, or from 1 to 24 with a {repeated:02}X.",
        )
        series = self.series.of(rows)
        flagged = bool(flag_header(self.fields.sheet))
        if flagged and not counting and not marked.any() and self._numbering != "count":
            return (labels > repeated).astype(float), (labels >= repeated).astype(float)
        if counting or (self._numbering == "count" and not marked.any()):
            if np.setdiff1d(series[labels == 24], series[labels == 25]).size:
                self.fields.note(f"some series have no hour 25 on {day}. Their hours were counted as the others' are.")
            return unmoved, unmoved
        moved = np.where(marked, _AGAIN, labels > repeated)
        if marked.any():
            return moved, moved
        mw = 0.0 if self.series.mw is None else self.series.mw[rows]
        twins = pd.DataFrame({"series": series, "into": into, "mw": mw})[labels == repeated]
        # Blocks of two curves would add up to one with no sign of it, so their hour is always in question.
        if twins.duplicated().any() or (self.series.blocks and len(twins)):
            return moved, moved + (labels == repeated)
        if self._numbering == "clock" or (labels == 24).any():
            self.fields.note(
                f"{day} has 25 hours in {self.timezone}, but its rows end at hour 24. They were read by the clock, "
                "so the repeated hour has none. For data on standard time all year, set a timezone such as "
                f"{standard_zone(self.timezone)}."
            )
            return moved, moved
        if (labels > repeated).any():
            self.fields.note(f"{day} has 25 hours, counted in order: hour {repeated + 1} is the repeated one.")
        return unmoved, unmoved

    def _changing_hour(self, day: date) -> int:
        """The hour ending, by the clock, that is skipped or repeated."""
        for hour in range(24):
            first, second = both_readings(datetime.combine(day, time(hour)), self.timezone)
            if first != second:
                return hour + 1
        return 24

    @property
    def _numbering(self) -> str:
        # Only hours that follow the clock need a flag.
        implied = "clock" if flag_header(self.fields.sheet) else ""
        return "clock" if self.by_clock else self.fields.sheet.choices.hour_numbers or implied

    def _refuse(self, rows: Ints, cause: str, *ask: str) -> None:
        self.fields.refuse(np.isin(np.arange(len(self.fields.sheet.lines)), rows), self.hour_header, cause, *ask)

    def _label(self, text: str) -> float:
        """Reads an hour's label as an hour ending."""
        match = _LABEL.fullmatch(text) or _LABEL.fullmatch(f"{readings(text).get('.', -1):g}")
        if match and 1 <= int(match[1]) + self.beginning <= 25:
            return int(match[1]) + self.beginning + (_AGAIN if match[2] else 0.0)
        if self.beginning:
            raise ValueError("is not an hour beginning. Give 0 to 23, where 0 is the hour from midnight.")
        raise ValueError("is not an hour ending. Give 1 to 24, where 1 is the hour from midnight; 25 on the long day.")

"""What an analyst may say about a sheet that the sheet does not say itself. An empty choice is left to the sheet."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace

NO_TABLE = "none"
"""The table of a sheet that is to be left out."""
NO_HEADER = -1
"""The header row of a sheet that has none. Its columns go by their numbers, and a mapping writes it as "none"."""
_SECTIONS = ("columns", "values", "keep", "omit", "market")


@dataclass(frozen=True)
class Option:
    title: str
    answers: dict[str, str]
    """Each as it is written in a mapping, and in words."""


OPTIONS = {
    "hour": Option("Hours and times mark", {"beginning": "The beginning of a period", "ending": "The end of a period"}),
    "mw": Option("A curve's MW are", {"cumulative": "Running totals", "block": "The sizes of its blocks"}),
    "dates": Option(
        "Dates such as 03/04/25", {"day_first": "Day first", "month_first": "Month first", "year_first": "Year first"}
    ),
    "decimal": Option("Decimal mark", {"point": "Point: 1,234.5", "comma": "Comma: 1.234,5"}),
    "repeated_hour": Option(
        "A lone repeated hour is", {"first": "The first, on summer time", "second": "The second, on standard time"}
    ),
    "hour_numbers": Option("On a clock change, hours", {"clock": "Follow the clock", "count": "Are counted in order"}),
    "offsets": Option("Offsets from UTC", {"keep": "Are right", "ignore": "Are wrong: read the clock time"}),
    "day_numbers": Option("Day numbers count from", {"1900": "1900, as is usual", "1904": "1904, as on early Macs"}),
    "second_header": Option("The row under the header", {"skip": "Is no data", "join": "Is part of the names"}),
    "date_from": Option("The date stands in", {"title": "The title", "name": "The file's name"}),
    "skipped_hour": Option("An hour that the clocks skip", {"drop": "Is a filler: leave it out"}),
    "off_grid": Option("Stamps inside a period", {"weight": "Are weighted by time"}),
}
IMPORT_OPTIONS = {
    "missing_rows": Option("Rows that the files no longer have", {"keep": "Keep them", "drop": "Drop them"}),
    "unmatched_rows": Option("Rows that match none in the case", {"skip": "Leave them out"}),
}
"""These hold for a whole import, and not sheet by sheet."""


@dataclass(frozen=True)
class Choices:
    table: str = ""
    header_row: int = 0
    """Counted from 1, as in an editor, or `NO_HEADER`."""
    columns: Mapping[str, str] = field(default_factory=dict)
    """For a header, the column that it holds, or "" to leave it out. Other headers go by their names."""
    values: Mapping[str, str] = field(default_factory=dict)
    """For a column that the sheet lacks, the value of every row."""
    timezone: str = ""
    hour: str = ""
    mw: str = ""
    dates: str = ""
    decimal: str = ""
    repeated_hour: str = ""
    hour_numbers: str = ""
    offsets: str = ""
    day_numbers: str = ""
    encoding: str = ""
    """The encoding of a text file that is not Unicode. By default it is Windows-1252."""
    keep: Mapping[str, str] = field(default_factory=dict)
    """For a header, the values of the rows that are read, with | between them."""
    omit: Mapping[str, str] = field(default_factory=dict)
    """Likewise, of the rows that are not."""
    second_header: str = ""
    trailer_rows: int = 0
    date_from: str = ""
    date_after: str = ""
    skipped_hour: str = ""
    off_grid: str = ""
    unknown: str = ""
    """Further marks for a figure that is not yet known, with | between them."""
    preliminary: str = ""
    """Words in a file's name or title, with | between them, that mark figures which give way to the final ones."""
    also: tuple["Choices", ...] = ()
    """Further tables from the same sheet. Each has its own columns, values and rows."""
    title: str = ""
    """The name of a layout."""
    note: str = ""
    market: Mapping[str, str] = field(default_factory=dict)
    """The settings that hold unless the case or a market table says otherwise."""

    @property
    def made(self) -> dict[str, object]:
        return {each.name: value for each in fields(self) if (value := getattr(self, each.name))}

    def over(self, general: "Choices") -> "Choices":
        """These choices, and the general ones where these are silent."""
        merged = {key: {**getattr(general, key), **getattr(self, key)} for key in _SECTIONS}
        also = (*self.also, *(part for part in general.also if part not in self.also))
        return Choices(**general.made | self.made | merged | {"also": also})  # type: ignore[arg-type]

    def over_layout(self, layout: "Choices") -> "Choices":
        """A column that the analyst gives takes the place of the layout's."""
        taken = {*self.columns.values(), *self.values}
        columns = {header: "" if column in taken else column for header, column in layout.columns.items()}
        values = {column: text for column, text in layout.values.items() if column not in taken}
        # Where the analyst names the location of all the rows, the layout's own system price would compete with it.
        rivals = [part for part in layout.also if "location" in self.values and "location" not in part.columns.values()]
        also = tuple(part for part in layout.also if part not in rivals)
        return self.over(replace(layout, columns=columns, values=values, also=also))

    @property
    def parts(self) -> list["Choices"]:
        """The choices for each table that the sheet gives."""
        shared = replace(self, columns={}, values={}, keep={}, omit={}, also=(), note="")
        return [replace(self, also=()), *(part.over(shared) for part in self.also)]


class AmbiguousValue(ValueError):
    """A cell that can be read in two ways. The choice `key` settles it."""

    def __init__(self, key: str, cause: str) -> None:
        super().__init__(cause)
        self.key = key


def how_to_settle(key: str, answers: Sequence[str] = ()) -> str:
    """The command line's answers to a question: those given, which suit the file, or else all that there are."""
    if key == "timezone" and answers:
        return f"--set timezone=ZONE, as in --set timezone={answers[0]} for standard time all year"
    option = (OPTIONS | IMPORT_OPTIONS).get(key)
    if pairs := [f"{key}={answer}" for answer in answers or (option.answers if option else ())]:
        return " or ".join(f'--set "{pair}"' if re.search(r"[^\w.=/+-]", pair) else f"--set {pair}" for pair in pairs)
    return {
        "table": "--set table=TABLE and --set columns.HEADER=COLUMN, or --mapping FILE",
        "header_row": "--set header_row=none and --set columns.1=COLUMN and so on, if the first row is data",
        "timezone": "--set timezone=ZONE, such as America/Toronto, or Etc/GMT+5 for EST all year",
        "new_resources": "--set new_resources.energy_limited=true or false, which adds the resources that are named",
    }[key]

"""The result tables: their columns, and what kind of figure each holds.

In memory a time is seconds since 1970 in UTC, a date is "YYYY-MM-DD", a flag is a bool, and a missing number is NaN.
"""

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from zlib_ng import zlib_ng

from engine.arrays import Floats, Texts, number_column, text_column

TRIGGERED, NOT_TRIGGERED, EXEMPT, UNTESTABLE = "triggered", "not_triggered", "exempt", "untestable"

NUMERIC_KINDS = ("time", "mw", "price", "money", "percent", "number", "count")
"""`price` is per MWh, `percent` runs to 100, and `mw` serves for MWh too."""
KINDS = (*NUMERIC_KINDS, "text", "date", "flag", "any")
Columns = dict[str, Texts]


@dataclass(frozen=True)
class ResultTable:
    name: str
    row: str
    """What one row is."""
    columns: dict[str, str]
    """Each column's kind."""

    def frame(self, given: pd.DataFrame | dict[str, Any] | None = None) -> pd.DataFrame:
        """The given columns in this table's order and types, with the rest empty."""
        if given is None:
            return self._empty.copy(deep=False)
        return pd.DataFrame(self.typed(pd.DataFrame(given).reset_index(drop=True)))

    def typed(self, frame: pd.DataFrame) -> dict[str, Any]:
        """The columns of `frame`, apart."""
        if unknown := set(frame.columns) - set(self.columns):
            raise KeyError(f"{self.name} has no column {unknown}")
        columns: dict[str, Any] = {}
        for name, kind in self.columns.items():
            if kind in (*NUMERIC_KINDS, "flag"):
                numbers = number_column(frame, name)
                columns[name] = numbers == 1 if kind == "flag" else numbers
            elif kind == "any":
                columns[name] = frame[name] if name in frame else np.full(len(frame), np.nan)
            else:
                columns[name] = text_column(frame, name)
        return columns

    def arrays(self, rows: pd.DataFrame | dict[str, Any]) -> Columns:
        """Copies of some rows' columns, which are far quicker to gather than frames. With no rows there are none."""
        own = {
            str(name): np.array(values, dtype=float if self.columns[str(name)] in (*NUMERIC_KINDS, "flag") else object)
            for name, values in rows.items()
        }
        columns = np.broadcast_arrays(*own.values())
        return dict(zip(own, columns, strict=True)) if columns and len(columns[0]) else {}

    def joined(self, parts: list[Columns]) -> pd.DataFrame:
        """The frame of several `arrays`."""
        sizes, columns = [len(next(iter(part.values()))) for part in parts], {}
        for name in {name for part in parts for name in part}:
            own = [
                part[name] if name in part else np.full(size, np.nan) for part, size in zip(parts, sizes, strict=True)
            ]
            columns[name] = pd.Series(whole := np.concatenate(own), dtype=whole.dtype, copy=False)
        return pd.DataFrame(self.typed(pd.DataFrame(columns, copy=False)), copy=False)

    @cached_property
    def _empty(self) -> pd.DataFrame:
        return self.frame({})


def declared(name: str, row: str, columns: str) -> ResultTable:
    """Columns are written `name:kind`, or just `name` for text."""
    pairs = (word.partition(":") for word in columns.split())
    return ResultTable(name, row, {column: kind or "text" for column, _, kind in pairs})


_table = declared

_WAER = """date:date plant stage waer:percent average:percent threshold:percent low:flag participant past_days:count
    energy_mwh:mw revenue:money ideal_revenue:money"""

_EARNED = "credit:money cmsc:money operating_profit:money"
_AGAINST = "against_credit:money against_cmsc:money against_operating_profit:money"
_REPLAYED = " ".join(
    [
        f"intervals:count market_price:price shadow_price:price schedule_mw:mw dispatch_mw:mw actual_mw:mw {_EARNED}",
        f"against_dispatch_mw:mw {_AGAINST} energy_credit:money energy_cmsc:money",
        *(
            f"{reserve}_{column}"
            for reserve in ("or10s", "or10n", "or30")
            for column in (
                *("market_price:price", "shadow_price:price", "schedule_mw:mw", "dispatch_mw:mw"),
                *("credit:money", "cmsc:money"),
            )
        ),
    ]
)
_REPLAY = (
    _table(
        "replay",
        "A product in a 5-minute interval of a replay",
        f"""time:time product schedule_mw:mw dispatch_mw:mw {_EARNED} market_price:price shadow_price:price
        actual_mw:mw against_dispatch_mw:mw {_AGAINST}""",
    ),
    _table("replay_hours", "An hour: mean prices and MW, and total money", f"time:time {_REPLAYED}"),
    _table("replay_days", "A day: mean prices and MW, and total money", f"date:date {_REPLAYED}"),
    _table("replay_months", "A month: mean prices and MW, and total money", f"month {_REPLAYED}"),
    _table("replay_profile", "An hour of the day, on average", f"hour_ending:count {_REPLAYED}"),
    _table(
        "replay_totals",
        "A product over the whole replay",
        f"product schedule_mwh:mw dispatch_mwh:mw {_EARNED} against_dispatch_mwh:mw {_AGAINST}",
    ),
    _table(
        "replay_events",
        "A change of dispatch, or one that the filter blocked",
        "time:time product event from_mw:mw to_mw:mw shadow_price:price ramp_limited:flag",
    ),
    _table(
        "replay_comparison",
        "A figure of the strategy, and of the one that it is compared against",
        "figure value:number against:number difference:number",
    ),
)

_ALL = (
    _table("summary", "A figure of the whole run", "key value:any"),
    _table("notes", "Something to know before relying on the run", "note for_publication"),
    _table(
        "episodes",
        "A participant's adjacent findings of one sort, the costliest to load first",
        """episode:count start:time end:time participant resources kind findings:count hours:count highest_price:price
        largest_impact:price cost_to_load:money efficiency_loss:money profit_gain:money reliable:flag
        admitted:flag status strength:number""",
    ),
    _table(
        "findings",
        "A participant's hour (day, week or month, for water) in which every test of the rulebook triggered",
        """time:time participant resources kind price:price competitive_price:price impact:price profit_gain:money
        reliable:flag status key episode:count hours:count published_price:price replication_error:price
        cost_to_load:money efficiency_loss:money caveats admitted:flag doubts counterfactuals caveat_figures zone
        missing_supply_mw:mw strength:number""",
    ),
    _table(
        "overcharges",
        "An hour of a finding, and its share in what all the hour's findings cost load together",
        """time:time participant kind key counted:flag demand_mw:mw joint_price:price joint_cost:money effect:money
        failed_mw:mw make_whole:money cost_to_load:money efficiency_loss:money profit_gain:money""",
    ),
    _table("gaps", "Something that the case lacks, and what to do about it", "lacking detail remedy test"),
    _table(
        "tests",
        "A test applied",
        """time:time participant resource test from_mw:mw to_mw:mw value:number threshold:number outcome reason clause
        formula minutes:count code figures""",
    ),
    _table("reasons", "The wording of a reason or a caveat", "test code reason detail internal:flag"),
    _table("counts", "How often a test came out one way for one reason", "test outcome reason count:number"),
    _table(
        "counts_by_month",
        "How often a test came out one way for one reason, for a participant in a month",
        "month participant test outcome reason count:number",
    ),
    _table("funnel", "How many hours or days were left after a step", "track step count:count unit"),
    _table(
        "hours",
        "An hour of the market as offered",
        """time:time demand_mw:mw price:price published_price:price replication_error:price competitive_price:price
        unserved_mwh:mw short:flag missing_supply_mw:mw""",
    ),
    _table(
        "zone_hours",
        "An hour of a zone that links join to others",
        "time:time zone demand_mw:mw price:price published_price:price replication_error:price missing_supply_mw:mw",
    ),
    _table(
        "spikes",
        "An hour and zone with a published price far above the period's usual, and whether the model reproduces it",
        "time:time location published_price:price price:price reproduced:flag",
    ),
    _table("lmp", "An interval's price at a location", "time:time location price:price energy:price congestion:price"),
    _table("dispatch", "A resource's MW in an interval", "time:time resource mw:mw"),
    _table("stored_energy", "What storage of a known size holds as an interval begins", "time:time resource mwh:mw"),
    _table(
        "flows",
        "The flow on a branch, an interface or a link, or a constraint's sum, in an interval",
        "time:time facility mw:mw limit_mw:mw shadow_price:price",
    ),
    _table(
        "constraints",
        "An hour in which a limit of the network had a price",
        "time:time facility direction minutes:count limit_mw:mw shadow_price:price congestion_rent:money",
    ),
    _table(
        "shift_factors",
        "The MW that flow on a branch or an interface for each MW sent from a bus to the reference",
        "time:time facility bus shift_factor:number reference",
    ),
    _table(
        "unserved",
        "An hour in which a bus had load that could not be served, or energy that could not be used",
        "time:time bus island unserved_mwh:mw surplus_mwh:mw",
    ),
    _table("islands", "A spell for which a bus was cut off from the main grid", "start:time end:time island bus"),
    _table(
        "reserves",
        "A reserve product in an interval",
        "time:time product price:price required_mw:mw awarded_mw:mw shortage_mw:mw",
    ),
    _table(
        "reserve_awards",
        "The reserve that a resource holds in an interval",
        "time:time resource or10s_mw:mw or10n_mw:mw or30_mw:mw",
    ),
    _table(
        "commitment",
        "An hour of a unit that has a commitment offer",
        "time:time resource online:flag startup startup_cost:money running_cost:money",
    ),
    _table(
        "commitment_horizons",
        "Hours that were committed together, and how far from the least cost they can be",
        "start:time end:time kept_until:time cost:money lower_bound:money gap:percent",
    ),
    _table(
        "references",
        "A band's reference level",
        """time:time resource from_mw:mw to_mw:mw method level:price deviation:price observations:count threshold:price
        marginal_cost:price average_incremental_cost:price maxaic:price minutes:count""",
    ),
    _table(
        "counterfactuals",
        "An hour cleared again for one participant's impact test, in both steps",
        """time:time participant test demand_mw:mw pre_dispatch_price:price competitive_pre_dispatch_price:price
        net_imports_mw:mw competitive_net_imports_mw:mw price:price competitive_price:price extra_mw:mw
        profit_gain:money cmsc:money counterfactual basis zone""",
    ),
    _table(
        "competitive_offers",
        "A lamination of an offer that replaced a flagged one in a counterfactual",
        "time:time participant resource price:price mw:mw test minutes:count counterfactual",
    ),
    _table(
        "mitigated_offers",
        "A lamination of an offer that mitigation changed",
        "time:time resource price:price mw:mw minutes:count",
    ),
    _table(
        "mitigated_commitment_offers",
        "The start-up and no-load offers of a unit in an hour in which it was mitigated",
        "time:time resource startup_cold:money startup_intermediate:money startup_hot:money no_load:money "
        "min_gen_cost:money",
    ),
    _table(
        "mitigation_hours",
        "An hour cleared again with the mitigated offers, and what load pays for energy before and after",
        """time:time resources price:price mitigated_price:price load_payment:money mitigated_load_payment:money
        change:money""",
    ),
    _table(
        "mitigation_prices",
        "An hour's price at a location, where the mitigated offers move it",
        "time:time location price:price mitigated_price:price change:price",
    ),
    _table(
        "mitigation_payments",
        "A resource's day before and after mitigation, if it was mitigated or its output or payment moves",
        """date:date participant resource hours_mitigated:count mwh:mw mitigated_mwh:mw payment:money
        mitigated_payment:money make_whole:money mitigated_make_whole:money change:money""",
    ),
    _table(
        "cycles",
        "An hour as one commitment cycle saw it: what armed, tripped and was mitigated",
        """time:time cycle posted:time first_interval:time intervals:count locked:flag highest_price:price armed tripped
        impact mitigated in_force commitments:count""",
    ),
    _table(
        "pocket_thresholds",
        "A load pocket on a day on which its facility was constrained",
        "date:date facility threshold:price method average_price:price congested_hours:count hours:count resources",
    ),
    _table(
        "gains",
        "A resource's part in a profit test; a day's test gives MWh",
        """time:time participant test resource mw:mw competitive_mw:mw revenue_gain:money cost_increase:money
        profit_gain:money counterfactual""",
    ),
    _table(
        "outages",
        "A forced outage that holds a finding, and the owner's gain over the whole of it",
        """start:time end:time participant resource hours:count hours_cleared:count profit_gain:money whole:flag
        gain_counted_with""",
    ),
    _table(
        "waer", "A plant's water allocation efficiency ratio for a stage and a day, or the week or month from it", _WAER
    ),
    _table("waer_history", "The same from before the period screened", _WAER),
    _table(
        "reallocation",
        "An hour of a plant that triggered the conduct test",
        """time:time plant actual_mw:mw revised_mw:mw ideal_mw:mw lowest_mw:mw highest_mw:mw price:price participant
        slack:money""",
    ),
    _table(
        "water_factors",
        "Another possible cause of a low ratio",
        "date:date plant participant factor value:number usual:number marked:flag explanation",
    ),
    _table(
        "water_days",
        "A day, or the week or month from it, and how many plants were low",
        """date:date weekday plants_tested:count plants_low:count plants_triggered:count owners_low:count
        share_low:percent""",
    ),
    _table(
        "import_index",
        "An intertie's band, as it stood on the last day screened",
        """date:date intertie from_mw:mw to_mw:mw roi:number threshold:number deviation:number observations:count
        method""",
    ),
    _table(
        "import_pooling",
        "Whether an intertie's bands may be treated as one",
        "date:date intertie bands:count observations:count f_statistic:number p_value:number conclusion",
    ),
    _table(
        "persistence",
        "How often and for how long a test triggered for a participant",
        "participant test hours:count days:count spells:count longest_hours:count first:time last:time",
    ),
    _table(
        "reference_drift",
        "A unit whose accepted-offer reference has crept above its cost",
        "date:date participant resource period from_mw:mw to_mw:mw level:price cost:price excess:percent",
    ),
    _table(
        "comparison",
        "A participant's hour or day that any of the rulebooks run together flagged, under one of them",
        "time:time hours:count participant rulebook flagged:flag kinds reliable:flag test outcome reason",
    ),
    _table(
        "comparison_summary",
        "A participant under one of the rulebooks run together",
        "participant rulebook findings:count hours:count cost_to_load:money unreliable_findings:count",
    ),
    _table(
        "structure",
        "An hour's tightness and concentration",
        """time:time demand_mw:mw supply_mw:mw margin_mw:mw supply_cushion:percent rsi:number pivotal_suppliers:count
        hhi:number price:price cost_price:price markup:percent output_gap_mw:mw costed_share:percent""",
    ),
    _table(
        "structure_by_participant",
        "A participant's place in an hour",
        "time:time participant offered_mw:mw share:percent rsi:number pivotal:flag markup:percent output_gap_mw:mw "
        "zones",
    ),
    _table(
        "structure_by_zone",
        "An hour's tightness and concentration in a zone, given what its links can bring",
        """time:time zone demand_mw:mw supply_mw:mw links_mw:mw margin_mw:mw rsi:number pivotal_suppliers:count
        hhi:number""",
    ),
    _table(
        "structure_summary",
        "A participant's place over the period",
        """participant offered_mw:mw share:percent pivotal_hours:count lowest_rsi:number markup:percent
        output_gap_mwh:mw""",
    ),
)

RESULTS = {table.name: table for table in (*_ALL, *_REPLAY)}
BULK = ("lmp", "dispatch", "flows", "reserves", "reserve_awards", "stored_energy")
"""These are held as `ResultChunk`s, not as rows."""


def key_of(*parts: object) -> str:
    """The key of a finding or a counterfactual. It is the same in every run, and free of names."""
    return hashlib.sha256("\n".join(map(str, parts)).encode()).hexdigest()[:12]


def summary_table(figures: dict[str, Any]) -> pd.DataFrame:
    return RESULTS["summary"].frame(pd.DataFrame(figures.items(), columns=["key", "value"], dtype=object))


@dataclass(frozen=True)
class ResultChunk:
    """One day of a bulk table. Each column of figures in turn is a zlib stream of little-endian doubles, series
    after series. NaN in the first is no row, and a column with no stream is empty."""

    table: str
    start: int
    end: int
    names: tuple[str, ...]
    data: bytes

    @classmethod
    def of(cls, table: str, start: int, end: int, names: tuple[str, ...], *values: Floats) -> "ResultChunk":
        """From each column's values by interval and series."""
        streams = (zlib_ng.compress(np.ascontiguousarray(column.T, "<f8").data, 2) for column in values)
        return cls(table, start, end, names, b"".join(streams))

    def columns(self) -> Iterator[Floats]:
        """Each column of figures, by interval and series."""
        rest = self.data
        while rest:
            stream = zlib_ng.decompressobj()
            figures = stream.decompress(rest)
            if not stream.eof:
                raise zlib_ng.error("the stream is cut short")
            yield np.frombuffer(figures, "<f8").reshape(len(self.names), -1).T
            rest = stream.unused_data

    def values(self) -> Floats:
        """The first column of figures."""
        return next(self.columns())

    def rows(self) -> pd.DataFrame:
        figures = list(self.columns())
        interval, series = at = np.nonzero(~np.isnan(figures[0]))
        times = self.start + interval * (self.end - self.start) / len(figures[0])
        columns = times, np.array(self.names, dtype=object)[series], *(column[at] for column in figures)
        return RESULTS[self.table].frame(dict(zip(RESULTS[self.table].columns, columns, strict=False)))


@dataclass
class Result:
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    blocks: list[ResultChunk] = field(default_factory=list)

    def __getitem__(self, name: str) -> pd.DataFrame:
        if name in BULK:
            return pd.concat(
                [RESULTS[name].frame(), *(block.rows() for block in self.blocks if block.table == name)],
                ignore_index=True,
            )
        return self.tables[name] if name in self.tables else RESULTS[name].frame()

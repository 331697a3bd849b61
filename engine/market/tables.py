"""The input tables: their columns, and what makes a row the same row.

A table in memory is a DataFrame in *canonical form*, with every column declared here, in this order:

- text and choices are `str`, and "" when empty;
- numbers are float64, and NaN when empty;
- a time is float64 seconds since 1970 in UTC, and NaN for a standing value;
- a date is "YYYY-MM-DD", and "" when empty;
- a timed row's `minutes` is 5, 10, 15, 20, 30 or 60, and the row starts a whole number of those into its hour;
- curves have one row per lamination, with cumulative `mw`;
- commitment offers and their references cover whole hours.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np
import pandas as pd

from engine.arrays import number_column, text_column

# With pyarrow installed pandas would keep text in Arrow arrays, which numpy can read only through a copy.
pd.set_option("mode.string_storage", "python")

DAY_AHEAD, PRE_DISPATCH, REAL_TIME = STAGES = ("day_ahead", "pre_dispatch", "real_time")
PRODUCTS = ("energy", "or10s", "or10n", "or30")
RESERVES = PRODUCTS[1:]
"""The best first. Each also counts towards the requirements of those after it."""
CHARGE = "charge"
"""The product of a storage resource's bid to charge. Its offer to discharge is one of energy."""
REGULATION = "regulation"
"""A product that a case may hold, and that the dispatch does not buy."""
DIRECTIONS = ("forward", "reverse")
SYSTEM = "system"
MMBTU_IN = {"mmbtu": 1.0, "gj": 0.947817, "mwh": 3.412142, "therm": 0.1, "barrel": 5.8}
"""The heat in each unit by which a fuel is priced. A tonne is not among them, since its heat differs by the mine."""


@dataclass(frozen=True)
class Column:
    name: str
    kind: Literal["text", "number", "time", "date"]
    required: bool = False
    choices: tuple[str, ...] = ()
    default: str = ""
    """What an empty text cell becomes."""
    lowest: float = -np.inf
    highest: float = np.inf

    @property
    def numeric(self) -> bool:
        return self.kind in ("number", "time")


@dataclass(frozen=True)
class Table:
    name: str
    columns: tuple[Column, ...]
    key: tuple[str, ...]
    """Rows of a later revision replace all earlier rows with the same key."""
    curve: bool = False
    """The rows of one key are the laminations of one curve."""
    additive: bool = False
    """The rows of one key add up."""

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]

    @property
    def timed(self) -> bool:
        return "time" in self.names

    @property
    def subject(self) -> str:
        """The column that says whose or what a row is."""
        return next(name for name in self.key if self.column(name).kind == "text")

    @property
    def empty(self) -> pd.DataFrame:
        """With no rows. Most cases lack most tables, and each is asked for with every window of days."""
        return self._empty.copy(deep=False)

    @cached_property
    def _empty(self) -> pd.DataFrame:
        return self.canonical()

    def column(self, name: str) -> Column:
        return self.columns[self.names.index(name)]

    def canonical(self, given: pd.DataFrame | dict[str, Any] | None = None) -> pd.DataFrame:
        """Well-formed values in canonical form: absent columns are added and defaults filled in. Nothing is checked."""
        frame = pd.DataFrame(given).reset_index(drop=True)
        columns: dict[str, Any] = {
            each.name: number_column(frame, each.name) if each.numeric else text_column(frame, each.name, each.default)
            for each in self.columns
        }
        for name, default in ("minutes", 60.0), ("lead_hours", 1.0):
            if name in columns:
                columns[name] = np.where(np.isnan(columns[name]), default, columns[name])
        if "lead_hours" in columns:
            columns["lead_hours"][columns["stage"] != PRE_DISPATCH] = np.nan
        return pd.DataFrame(columns)


def _name(name: str) -> Column:
    return Column(name, "text", required=True)


def _text(name: str, *choices: str, default: str = "") -> Column:
    return Column(name, "text", choices=choices, default=default)


def _number(name: str, required: bool = False) -> Column:
    return Column(name, "number", required)


def _amount(name: str, required: bool = False) -> Column:
    return Column(name, "number", required, lowest=0)


def _loss_factor(name: str) -> Column:
    return Column(name, "number", lowest=0.1, highest=10)


_RESOURCE = _name("resource")
_PRICE = _number("price", required=True)
_MW = _amount("mw", required=True)
_PRODUCT = _text("product", *PRODUCTS, REGULATION, default="energy")
_TIMED = (Column("time", "time", required=True), _amount("minutes"))
_TIMED_OR_STANDING = (Column("time", "time"), _amount("minutes"))
_STAGED = (_text("stage", *STAGES), _amount("lead_hours"))
_SUBMITTED = Column("submitted_at", "time")
_VALID = (Column("valid_from", "date"), Column("valid_to", "date"))
_WHEN = ("time", "minutes", "stage", "lead_hours")
_COMMITMENT = (
    _RESOURCE,
    *_TIMED_OR_STANDING,
    _number("startup_cold", required=True),
    _number("startup_intermediate"),
    _number("startup_hot"),
    _number("no_load", required=True),
    _number("min_gen_cost"),
    *_STAGED,
)

_ALL = (
    Table("market", (_name("key"), _text("value")), ("key",)),
    Table(
        "resources",
        (
            _RESOURCE,
            _name("participant"),
            _text("kind", "generator", "import", "export", "load", "storage", default="generator"),
            _text("fuel"),
            _amount("capacity_mw", required=True),
            _amount("min_mw"),
            _text("bus"),
            _text("zone"),
            _text("plant"),
            _text("river"),
            _text("energy_limited", "true", "false", default="false"),
            _text("intertie"),
            _text("area"),
            _amount("min_run_hours"),
            _amount("min_down_hours"),
            _text("parent"),
            _text("must_run", "true", "false"),
            _amount("draw_mw"),
            _amount("ramp_up_mw_per_minute"),
            _amount("ramp_down_mw_per_minute"),
            _amount("startup_mw"),
            _amount("shutdown_mw"),
            _amount("intermediate_after_hours"),
            _amount("cold_after_hours"),
            *_VALID,
            _loss_factor("loss_factor"),
            _loss_factor("charge_loss_factor"),
            _amount("storage_mwh"),
            Column("efficiency", "number", lowest=0.01, highest=1),
            _text("technology"),
        ),
        ("resource", "valid_from"),
    ),
    Table(
        "offers",
        (
            _RESOURCE,
            *_TIMED_OR_STANDING,
            _PRICE,
            _MW,
            *_STAGED,
            _text("product", *PRODUCTS, REGULATION, CHARGE, default="energy"),
            _SUBMITTED,
            _text("reason"),
        ),
        ("resource", *_WHEN, "product", "submitted_at"),
        curve=True,
    ),
    Table(
        "demand",
        (
            *_TIMED,
            _text("zone"),
            _number("mw", required=True),
            *_STAGED,
            _amount("reserve_mw"),
            _amount("wind_and_solar_mw"),
            _amount("solar_mw"),
        ),
        ("zone", *_WHEN),
    ),
    Table(
        "prices",
        (
            *_TIMED,
            _text("location", default=SYSTEM),
            _PRICE,
            *_STAGED,
            _PRODUCT,
            _text("kind", "market", "shadow", default="market"),
        ),
        ("location", *_WHEN, "product", "kind"),
    ),
    Table(
        "schedules",
        (
            *_TIMED,
            _RESOURCE,
            _number("mw", required=True),
            *_STAGED,
            _number("dispatch_mw"),
            _number("metered_mw"),
            _text("reason", "economic", "manual", "reliability", default="economic"),
            _PRODUCT,
            _number("initial_mw"),
        ),
        ("resource", *_WHEN, "product"),
    ),
    Table(
        "availability",
        (
            *_TIMED_OR_STANDING,
            _RESOURCE,
            _amount("available_mw", required=True),
            _text("outage", "planned", "forced", "derate", "extension", "segregated"),
            *_STAGED,
            _amount("must_run_mw"),
            _amount("ramp_up_mw_per_minute"),
            _amount("ramp_down_mw_per_minute"),
        ),
        ("resource", *_WHEN),
    ),
    Table(
        "costs",
        (
            _RESOURCE,
            _number("marginal_cost"),
            _number("a"),
            _number("b"),
            _number("c"),
            _amount("efficiency_factor"),
            _number("om"),
            _amount("startup_cost"),
            *_VALID,
            _amount("startup_intermediate"),
            _amount("startup_hot"),
        ),
        ("resource", "valid_from"),
    ),
    Table(
        "proxy_costs",
        (
            _name("fuel"),
            _text("technology"),
            _amount("heat_rate_low", required=True),
            _amount("heat_rate_high", required=True),
            _number("fuel_price_low"),
            _number("fuel_price_high"),
            _text("fuel_unit", *MMBTU_IN),
            Column("fuel_exchange_rate", "number", lowest=1e-9),
            _number("om_low", required=True),
            _number("om_high", required=True),
            Column("om_exchange_rate", "number", lowest=1e-9),
            _text("source"),
        ),
        ("fuel", "technology"),
    ),
    Table("fuel_prices", (Column("date", "date", required=True), _name("fuel"), _PRICE), ("date", "fuel")),
    Table(
        "reference_levels",
        (_RESOURCE, *_TIMED_OR_STANDING, _PRICE, _MW, *_STAGED, _PRODUCT),
        ("resource", *_WHEN, "product"),
        curve=True,
    ),
    Table("commitment_offers", (*_COMMITMENT, _SUBMITTED), ("resource", *_WHEN, "submitted_at")),
    Table("commitment_references", _COMMITMENT, ("resource", *_WHEN)),
    Table(
        "contracts",
        (
            _RESOURCE,
            Column("kind", "text", required=True, choices=("nug", "opa", "regulated", "rebate")),
            _number("price"),
            Column("share", "number", lowest=0, highest=1),
            _amount("above_mw"),
            _text("group"),
            *_VALID,
        ),
        ("resource", "kind", "valid_from"),
    ),
    Table(
        "positions",
        (
            _name("participant"),
            Column("kind", "text", required=True, choices=("forward", "cfd", "load_obligation")),
            _number("mw", required=True),
            _PRICE,
            *_TIMED_OR_STANDING,
        ),
        ("participant", "kind", "time", "minutes"),
        additive=True,
    ),
    Table("external_prices", (*_TIMED, _name("market"), _PRICE, *_STAGED), ("market", *_WHEN)),
    Table(
        "import_indices",
        (
            _name("intertie"),
            _amount("from_mw", required=True),
            _number("roi", required=True),
            _number("threshold", required=True),
        ),
        ("intertie", "from_mw"),
    ),
    Table(
        "plant_limits",
        (_name("plant"), *_TIMED_OR_STANDING, _amount("min_mw"), _amount("max_mw")),
        ("plant", "time", "minutes"),
    ),
    Table(
        "fuel_price_submissions",
        (*_TIMED, _RESOURCE, _PRICE, Column("documented_on", "date")),
        ("resource", "time", "minutes"),
    ),
    Table("buses", (_name("bus"), _text("zone"), _number("load_share")), ("bus",)),
    Table(
        "branches",
        (
            _name("branch"),
            _name("from_bus"),
            _name("to_bus"),
            _number("reactance", required=True),
            _amount("limit_mw"),
            _number("phase_shift_degrees"),
        ),
        ("branch",),
    ),
    Table(
        "interfaces",
        (_name("interface"), _name("branch"), _number("weight"), _amount("limit_mw")),
        ("interface", "branch"),
    ),
    Table(
        "links",
        (
            _name("link"),
            _name("from_zone"),
            _name("to_zone"),
            *_TIMED_OR_STANDING,
            _number("limit_mw"),
            _number("reverse_limit_mw"),
            Column("loss_share", "number", lowest=0, highest=0.5),
            Column("marginal_loss_per_mw", "number", lowest=0, highest=0.1),
            Column("marginal_loss_at_zero", "number", lowest=-0.5, highest=0.5),
            Column("from_zone_loss_share", "number", lowest=0, highest=1),
            *_STAGED,
        ),
        ("link", *_WHEN),
    ),
    Table(
        "linear_constraints",
        (_name("constraint"), _name("member"), _number("weight"), _number("limit_mw")),
        ("constraint", "member"),
    ),
    Table(
        "facility_limits",
        (_name("facility"), *_TIMED_OR_STANDING, _number("limit_mw"), _text("direction", *DIRECTIONS), *_STAGED),
        ("facility", *_WHEN, "direction"),
    ),
    Table(
        "branch_outages",
        (_name("branch"), *_TIMED_OR_STANDING, _text("in_service", "true", "false", default="false"), *_STAGED),
        ("branch", *_WHEN),
    ),
    Table(
        "reserve_requirements",
        (
            *_TIMED_OR_STANDING,
            Column("product", "text", required=True, choices=RESERVES),
            _MW,
            _amount("shortage_price"),
            *_STAGED,
        ),
        ("product", *_WHEN),
    ),
    Table(
        "initial_states",
        (
            _RESOURCE,
            *_TIMED_OR_STANDING,
            _text("online", "true", "false"),
            _amount("hours_in_state"),
            _amount("mw"),
            _amount("stored_mwh"),
        ),
        ("resource", "time", "minutes"),
    ),
    Table(
        "offer_caps",
        (
            _RESOURCE,
            Column("option", "text", required=True, choices=("price", "cost", "frequent", "agreed", "exempt")),
            _number("amount"),
            Column("capped_percent", "number", lowest=0, highest=100),
        ),
        ("resource",),
    ),
    Table(
        "mitigation_log",
        (*_TIMED, _RESOURCE, _text("kind"), _text("mitigated", "true", "false", default="true"), *_STAGED),
        ("resource", *_WHEN, "kind"),
    ),
    Table(
        "load_pockets",
        (_name("facility"), _RESOURCE, _number("threshold"), _text("upstream")),
        ("facility", "resource"),
    ),
)

TABLES = {table.name: table for table in _ALL}

Tables = dict[str, pd.DataFrame]
"""Some input tables by name, each in canonical form."""

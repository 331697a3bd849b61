"""The formats of the case file. A released migration is never edited: a change of format is a new one at the end."""

from collections.abc import Callable

from sqlite_utils import Database

APPLICATION_ID = int.from_bytes(b"OLNS")

_TIMED = "time:int minutes:int"
_STAGED = f"{_TIMED} stage lead_hours:float"
_VALID = "valid_from valid_to"
_COMMITMENT = f"""resource {_STAGED} startup_cold:float startup_intermediate:float startup_hot:float no_load:float
    min_gen_cost:float"""
_INPUTS_OF_FORMAT_1 = {
    "market": "key value",
    "resources": f"""resource participant kind fuel capacity_mw:float min_mw:float bus zone plant river energy_limited
        intertie area min_run_hours:float min_down_hours:float parent must_run draw_mw:float
        ramp_up_mw_per_minute:float ramp_down_mw_per_minute:float startup_mw:float shutdown_mw:float
        intermediate_after_hours:float cold_after_hours:float {_VALID}""",
    "offers": f"resource {_STAGED} product submitted_at:float curve:int",
    "demand": f"{_STAGED} zone mw:float reserve_mw:float",
    "prices": f"{_STAGED} location product kind price:float",
    "schedules": f"{_STAGED} resource product mw:float dispatch_mw:float metered_mw:float reason",
    "availability": f"{_STAGED} resource available_mw:float outage must_run_mw:float",
    "costs": f"""resource marginal_cost:float a:float b:float c:float efficiency_factor:float om:float
        startup_cost:float {_VALID}""",
    "fuel_prices": "date fuel price:float",
    "reference_levels": f"resource {_STAGED} product curve:int",
    "commitment_offers": f"{_COMMITMENT} submitted_at:float",
    "commitment_references": _COMMITMENT,
    "contracts": f"resource kind price:float share:float above_mw:float group {_VALID}",
    "positions": f"participant kind {_TIMED} mw:float price:float",
    "external_prices": f"{_STAGED} market price:float",
    "import_indices": "intertie from_mw:float roi:float threshold:float",
    "plant_limits": f"plant {_TIMED} min_mw:float max_mw:float",
    "fuel_price_submissions": f"{_TIMED} resource price:float documented_on",
    "buses": "bus zone load_share:float",
    "branches": "branch from_bus to_bus reactance:float limit_mw:float phase_shift_degrees:float",
    "interfaces": "interface branch weight:float limit_mw:float",
    "facility_limits": f"{_STAGED} facility direction limit_mw:float",
    "branch_outages": f"{_STAGED} branch in_service",
    "reserve_requirements": f"{_STAGED} product mw:float shortage_price:float",
    "initial_states": f"{_TIMED} resource online hours_in_state:float mw:float",
    "offer_caps": "resource option amount:float capped_percent:float",
    "load_pockets": "facility resource threshold:float upstream",
}


def _create(db: Database, name: str, columns: str, key: str = "") -> None:
    """Columns are written `name:type`, or just `name` for text."""
    types = {"": str, "int": int, "float": float, "bytes": bytes}
    pairs = (word.partition(":") for word in columns.split())
    primary = tuple(key.split())
    db.create_table(
        name,
        {column: types[kind] for column, _, kind in pairs},
        pk=primary[0] if len(primary) == 1 else primary or None,
    )


def _format_1(db: Database) -> None:
    _create(db, "revisions", "id:int parent:int at description", "id")
    _create(db, "sources", "revision:int name sha256 size:int format")
    _create(db, "import_notes", "revision:int note")
    _create(db, "parts", "revision:int name rows:int first:int last:int constants sha256", "revision name")
    _create(db, "log", "id:int at user action detail previous hash", "id")
    _create(db, "strategies", "id:int at name text", "id")
    _create(db, "replays", "run:int place:int strategy:int", "run place")
    _create(db, "curves", "curve:int step:int price:float mw:float", "curve step")
    for name, columns in _INPUTS_OF_FORMAT_1.items():
        _create(db, name, f"revision:int {columns}")
        if "time:int" in columns:
            db.table(name).create_index(["revision", "time"])
    _create(
        db,
        "runs",
        "id:int at revision:int rulebook first last stage solver commitment engine_version libraries seconds:float",
        "id",
    )
    _create(db, "attachments", "sha256 content:bytes", "sha256")
    _create(db, "run_blocks", "run:int name start:int end:int series data:bytes", "run name start")


MIGRATIONS: list[Callable[[Database], None]] = [_format_1]
"""The migration at place n takes a case from format n to format n + 1. An empty file is format 0."""


def format_of(db: Database) -> int:
    return int(db.execute("PRAGMA user_version").fetchone()[0])


def migrate(db: Database) -> None:
    """Bring a case to the newest format, wholly or not at all."""
    with db.atomic():
        for migration in MIGRATIONS[format_of(db) :]:
            migration(db)
        db.execute(f"PRAGMA application_id = {APPLICATION_ID}")
        db.execute(f"PRAGMA user_version = {len(MIGRATIONS)}")

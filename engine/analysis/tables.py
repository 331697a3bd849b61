"""The tables that are worked out from a run and the log when they are asked for. None is part of a stored run."""

from engine.analysis.benchmark import BENCHMARK_TABLES
from engine.analysis.participants import PARTICIPANT_TABLES
from engine.results.tables import declared

_ALL = (
    declared(
        "docket",
        "An episode of any run, as the latest run that has it found it",
        """episode:count start:time end:time participant resources kind findings:count cost_to_load:money standing
        status in_open_total:flag assignee sign_off reviewer signed_at:time reply_by:date awaiting_reply:flag
        overdue:flag new_findings:count notes:count attachments:count run:count run_name rulebook runs other_numbers""",
    ),
    declared(
        "consultation",
        "An episode and how its consultation stands, or one of an earlier run that has since fallen",
        """run:count episode:count start:time end:time participant resources kind findings:count cost_to_load:money
        standing status reply_by:date overdue:flag new_findings:count notes:count attachments:count""",
    ),
    declared(
        "consultation_log",
        "Something that was recorded about an episode",
        "run:count episode:count participant entry:count at:time user action text sha256",
    ),
    declared(
        "changes",
        "A finding that appeared, fell or changed between two runs",
        """time:time participant resources kind change cause detail impact_before:price impact_after:price
        profit_gain_before:money profit_gain_after:money cost_to_load_before:money cost_to_load_after:money key""",
    ),
    declared("differences", "An input or a setting that differs between two runs", "what subject before after"),
    declared(
        "margins",
        "How far past its threshold a test behind a finding is",
        """time:time participant kind resource test from_mw:mw to_mw:mw value:number threshold:number margin:number
        margin_percent:percent unit key""",
    ),
    declared(
        "break_evens",
        "How far one input must move for a finding to fall",
        """time:time participant kind input subject now:number break_even:number change:number unit falls:flag
        explanation key""",
    ),
    declared(
        "sweep",
        "The run again with one value of a parameter",
        "parameter value:any findings:count surviving:count appeared:count episodes:count cost_to_load:money",
    ),
    declared(
        "scenarios",
        "A change that a saved scenario makes",
        "scenario date:date participant input resource first_hour:count last_hour:count value",
    ),
    declared(
        "what_if",
        "An hour of a scenario's day, as it was and as it would be",
        """scenario time:time participant price:price scenario_price:price mw:mw scenario_mw:mw profit:money
        scenario_profit:money profit_change:money findings:count scenario_findings:count bus bus_price:price
        scenario_bus_price:price""",
    ),
    declared(
        "price_setters",
        "A resource whose offer sets the simulated price at a location in an interval",
        """time:time location resource participant fuel share:percent set_by offer:price response:number price:price
        published_price:price""",
    ),
    declared(
        "price_setter_shares",
        "The share of a period in which a participant or a fuel set the simulated price at a location",
        "location by name share:percent price:price",
    ),
    declared("price_causes", "A cause of the gap between the prices at two times", "cause change:price"),
    declared(
        "price_cause_units",
        "A unit, zone or facility whose change lies behind one of those causes",
        """cause subject participant fuel tightening_mw:mw against_mw:mw mw:mw against_price:price price:price""",
    ),
    declared(
        "overview",
        "Something that stands out in a period",
        "topic time:time subject detail participant resource run:count episode:count",
    ),
    declared("output_by_fuel", "A fuel's simulated output in an hour", "time:time fuel mw:mw"),
    declared(
        "operator_comparison",
        "A resource's hour that the operator or the rulebook mitigated, and the test at which the two part",
        """time:time participant resource agreement operator_kind rulebook_kind test from_mw:mw to_mw:mw value:number
        threshold:number outcome reason clause""",
    ),
    declared(
        "operator_agreement",
        "A resource, and in how many hours the rulebook and the operator agree about it",
        """participant resource both_hours:count operator_only_hours:count rulebook_only_hours:count
        unknown_hours:count agreed:percent""",
    ),
    declared("verification", "Something that was checked", "subject outcome detail"),
)

ANALYSIS_TABLES = {table.name: table for table in (*_ALL, *BENCHMARK_TABLES, *PARTICIPANT_TABLES)}

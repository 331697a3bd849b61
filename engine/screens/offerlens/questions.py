"""The innocent explanations that a case cannot rule out, put as questions for the participant."""

from engine.results.reasons import Caveat

OWN_SCREEN = Caveat(
    "own_screen",
    "This comes from Offerlens's own screen, which is no market's rule. It is a reason to ask, and no more.",
)
FUEL = Caveat("ask_fuel", "Did {names@own} pay more for fuel than usual, or burn a dearer fuel?")
FUEL_IN_DAY = Caveat("ask_fuel_in_day", "Did {names@own} have to buy fuel during the day, or run in a dearer mode?")
COSTS = Caveat("ask_costs", "Are the costs on file for {names@own} too low, or do they leave out wear or emissions?")
START = Caveat("ask_start", "Did the offer of {names@own} have to recover a start, or a short run at low output?")
WATER_VALUE = Caveat("ask_water_value", "Was the stored energy of {names@own} worth more, or scarcer, than usual?")
LASTING_COST = Caveat(
    "ask_lasting_cost", "Has a new fuel contract, lost efficiency or a limit on running hours made {names@own} dearer?"
)
ALTERNATIVE = Caveat(
    "ask_alternative",
    "Had {names@own} a better sale elsewhere, or dearer transmission, than the published prices show?",
)
LATE_NEWS = Caveat("ask_late_news", "What changed for {names@own} between the earlier offer and the rebid?")
UNREPORTED_LIMIT = Caveat(
    "ask_unreported_limit",
    "Did a fault, the weather, fuel supply or a permit limit {names@own} without being reported?",
)
ELSEWHERE = Caveat("ask_elsewhere", "Were the missing MW of {names@own} held as reserve, or sold outside this market?")
METER = Caveat("ask_meter", "Was the meter of {names@own} at fault, or did the operator change its instruction?")
OUTAGE_CAUSE = Caveat(
    "ask_outage_cause", "What caused each outage of {names@own}, and does heat or hard running make it fail more often?"
)
FEES = Caveat("ask_fees", "Did starting or running {names@own} cost more than usual, in fuel, staff or wear?")
LIMITS = Caveat("ask_limits", "What changed at {names@own} to raise its minimum output or its minimum run time?")
RIVER = Caveat(
    "ask_river", "Did a limit on the river, a permit, or the state of the store tie the hours of {plant@own}?"
)
FORECAST = Caveat("ask_forecast", "Did {plant@own} expect the highest prices in other hours, or hold reserve in these?")

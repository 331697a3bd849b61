"""What a reader must know before relying on a replay."""

from collections.abc import Iterator

import numpy as np

from engine.arrays import Bools
from engine.market.tables import PRODUCTS, REAL_TIME, SYSTEM
from engine.replay.bids import figure
from engine.replay.dispatch import step_minutes
from engine.replay.fit import Fit
from engine.replay.ramps import toward
from engine.replay.settlement import metered
from engine.replay.simulation import Replay
from engine.tolerance import exceeds

PRICES_AS_GIVEN = "Prices are taken as given: a real offer could have moved them, and this replay cannot."
_OUTPUTS = ("metered output", "constrained dispatch", "market schedule")


def notes(replay: Replay, against: Replay | None) -> list[str]:
    own = [*_prices(replay), *_dispatch(replay), *_settlement(replay)]
    message = [PRICES_AS_GIVEN, *own]
    if against:
        message.append(
            "Each operating profit takes its own offer for the cost. Where the two offers differ in price, compare "
            "credits and CMSC, and weigh them against the unit's true cost."
        )
        others = *_prices(against), *_dispatch(against), *_settlement(against)
        message += [f"For {against.strategy.name}: {note}" for note in others if note not in own]
    return message


def _among(chosen: Bools) -> str:
    return "every interval" if chosen.all() else f"{chosen.sum():,} of {len(chosen):,} intervals"


def _prices(replay: Replay) -> Iterator[str]:
    history, strategy = replay.history, replay.strategy
    coarse = (history.coarse & ((replay.offers.line >= 0) | (np.arange(len(PRODUCTS)) == 0))).any(axis=1)
    if history.stage != REAL_TIME:
        yield (
            "These are hourly prices from ahead of real time. Each hour is dispatched once, with twelve times the "
            "ramp, and stands for its twelve intervals. Nobody was paid these prices."
        )
    elif coarse.any():
        yield (
            f"In {_among(coarse)} a price was published for longer than 5 minutes. An hourly price stands for its "
            "twelve intervals, so swings within the hour are missed."
        )
    if borrowed := ", ".join(product for product in strategy.products if product in history.borrowed):
        if strategy.location == SYSTEM:
            yield f"No node is named, so market prices stand in for shadow prices ({borrowed}): congestion is not seen."
        else:
            yield f"{strategy.location} has no shadow prices for {borrowed}, so market prices stand in for them."
    if replay.gaps:
        yield f"Intervals left out for want of a price: {replay.gaps:,}. After a gap the unit goes on as before it."


def _dispatch(replay: Replay) -> Iterator[str]:
    offers, done = replay.offers, replay.instructions
    if replay.strategy.start_mw is None:
        yield f"No start_mw is given, so the unit starts at {figure(done.before[0])} MW, as the first prices call for."
    if (idle := offers.line[:, 0] < 0).any():
        yield f"No energy is offered in {_among(idle)}."
    if (derated := exceeds(offers.curves[0].total[offers.line[:, 0]], offers.most)).any():
        yield f"The offer was cut to the capability of {replay.strategy.resource} in {_among(derated)}."
    if replay.strategy.stutter_allowance and np.isnan(replay.history.metered_before).all():
        yield "stutter_allowance has no effect: it needs real time, and a meter reading for every 5 minutes."
    if (held := np.isfinite(done.ceiling)).any():
        yield f"In {_among(held)} the meter of {replay.strategy.resource} lagged, and held the dispatch back."
    cut, minutes = np.zeros(len(offers), dtype=bool), step_minutes(replay.history)
    for index in np.flatnonzero(exceeds(done.before, offers.most)).tolist():
        ramps = offers.ramps[offers.line[index, 0]] or offers.ramps[offers.line[max(index - 1, 0), 0]]
        cut[index] = exceeds(toward(ramps, done.before[index], 0, minutes), offers.most[index])
    if cut.any():
        yield f"In {_among(cut)} the MW offered fell faster than the unit can ramp. The dispatch fell with the offer."


def _settlement(replay: Replay) -> Iterator[str]:
    strategy, history = replay.strategy, replay.history
    if strategy.settlement == "nodal":
        yield "Nodal settlement is hypothetical: it pays shadow prices, within the floor and cap, and no CMSC."
    if (read := ~np.isnan(metered(replay.offers, history))).any():
        yield (
            f"Energy is settled on the metered output of {strategy.resource} in {_among(read)}. To see what following "
            "the dispatch would have paid, turn use_metered off."
        )
    if fit := Fit.of(replay):
        used = np.unique(np.isnan(history.outputs).argmin(axis=1)[~np.isnan(history.actual)])
        sources = ", or else its ".join(_OUTPUTS[index] for index in used)
        yield f"The actual output of {strategy.resource} is its {sources}. {fit.in_words()}"
    elif strategy.resource:
        yield f"The case has no output of {strategy.resource} in these intervals to compare with."

"""A replay as a run of a case."""

from collections.abc import Sequence

from engine.market.inputs import Inputs
from engine.progress import Progress, no_progress, subrange
from engine.replay.history import History, Period
from engine.replay.reports import Reports
from engine.replay.simulation import replay
from engine.replay.strategy import Strategy


def side_by_side(strategy: Strategy, against: Strategy | None) -> tuple[Strategy, ...]:
    """The strategies of a request, under names that tell them apart."""
    if against is None:
        return (strategy,)
    return strategy, against.named(f"{against.name} (2)") if against.name == strategy.name else against


def run(inputs: Inputs, strategies: Sequence[Strategy], period: Period, progress: Progress = no_progress) -> Reports:
    """One strategy, or one and another to compare it with."""
    places = list(dict.fromkeys((strategy.location, strategy.resource) for strategy in strategies))
    share = 0.6 / len(places)
    histories = {
        place: History.read(inputs, period, *place, subrange(progress, number * share, (number + 1) * share))
        for number, place in enumerate(places)
    }
    trials = [(strategy, histories[strategy.location, strategy.resource]) for strategy in strategies]
    return Reports(*replay(trials, subrange(progress, 0.6, 1)))

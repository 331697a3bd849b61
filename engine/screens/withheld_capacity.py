"""MW that were kept from the market, against a limit for the unit or for its portfolio."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from engine.arrays import Bools, Floats, marked
from engine.market.market import Market
from engine.market.resources import Resources
from engine.parameters import Rulebook
from engine.results.reasons import NotTriggered, Triggered, Untestable, Verdict
from engine.results.recorder import ResultRecorder, Subjects
from engine.tolerance import exceeds


@dataclass(frozen=True)
class WithheldRange:
    """By period and resource, or by period and portfolio."""

    lower: Floats
    upper: Floats
    inframarginal: Floats
    unknown: Floats
    """The MW that might count as well: those with neither a level nor a cost, or out for no stated reason."""

    def by_portfolio(self, resources: Resources) -> "WithheldRange":
        return WithheldRange(*map(resources.by_portfolio, (self.lower, self.upper, self.inframarginal, self.unknown)))


@dataclass(frozen=True)
class WithholdingTest:
    """Its limit is the parameter physical.<code>_percent, or physical.<code>_mw if there is one and it is less."""

    code: str
    subject: str
    detail: str
    of_units: bool
    by_merit: bool = True

    def limit(self, rules: Rulebook, base: Floats) -> Floats:
        in_mw = f"physical.{self.code}_mw"
        most = rules.number(in_mw) if in_mw in rules.parameters else np.inf
        return np.minimum(base * rules.number(f"physical.{self.code}_percent") / 100, most)

    def judge(
        self,
        name: str,
        where: Bools,
        gap: WithheldRange,
        excuses: Sequence[tuple[Bools, Verdict]],
        market: Market,
        rules: Rulebook,
        report: ResultRecorder,
    ) -> Bools:
        """The range exceeds the limit, and so does the part of it that would have been inframarginal."""
        period, who = at = marked(where)
        lower, upper, inframarginal = gap.lower[at], gap.upper[at], gap.inframarginal[at]
        withheld, limit, code, what = np.maximum(upper - lower, 0), self.limit(rules, upper), self.code, self.subject
        detail = self.detail + ", against a limit of {threshold:mw}."
        in_merit = detail + " {inframarginal@history:mw} of that cost less than the price." * self.by_merit
        unknown = Untestable(f"{code}_no_level", "No reference level and no cost for the range withheld", detail)
        triggered, units = np.zeros(where.shape, dtype=bool), (market, period, who, lower, upper)
        triggered[at] = report.test(
            name,
            Subjects.units(*units) if self.of_units else Subjects.portfolios(market, period, who),
            [
                *((mask[at], verdict) for mask, verdict in excuses),
                (~exceeds(withheld, limit), NotTriggered(f"{code}_within", f"{what} is within the limit", detail)),
                (exceeds(inframarginal, limit), Triggered(f"{code}_beyond", f"{what} exceeds the limit", in_merit)),
                (exceeds(inframarginal + gap.unknown[at], limit), unknown),
                (True, NotTriggered(f"{code}_out_of_merit", f"{what} was not inframarginal by enough", in_merit)),
            ],
            value=withheld,
            threshold=limit,
            lower=lower,
            upper=upper,
            inframarginal=inframarginal,
        )
        return triggered

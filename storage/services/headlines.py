"""What a run came to, as sentences: the same in the terminal, the window and every report.

A headline says how much could be tested, what the case lacks, and why findings are not reliable.
Its totals are rounded.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import pandas as pd

from engine.currency import Currency, scale_of
from engine.formatting import counted, listed
from engine.parameters import CONDUCT, IMPACT, PROFIT, Step, Subject
from engine.results.tables import EXEMPT, NOT_TRIGGERED, TRIGGERED, UNTESTABLE
from engine.run.gaps import SPIKES
from engine.screens import reliability
from engine.screens.episodes import is_counted
from storage.db.case import Case
from storage.db.consultation.record import SET_APART, in_open_total
from storage.db.runs import REUSED, Run
from storage.text.labels import title_of_test

Total = Callable[[pd.DataFrame], str]
"""What some findings cost load, in words."""

_ENOUGH = 0.9
"""With less of any one test applied, a run that found nothing says first what it could not test."""
_EXEMPTIONS_NAMED = 2
_DOUBTS = {
    reliability.THIN_HISTORY: "too little sound history behind a level",
    reliability.THIN_OTHERS: "a joint impact that needs other offers with too little sound history",
    reliability.PROXY_COST: "a level that is only a proxy cost",
    reliability.NO_OUTPUT: "a plant whose output is only simulated",
    reliability.PRICE_UNCONFIRMED: "a published price that does not confirm the impact",
    reliability.MODEL_ERROR: "a model error as large as the impact",
    reliability.IN_MERIT: "a published price that a dearer offer set",
    reliability.SHORTAGE: "a shortage that no published price confirms",
    reliability.SMALL_IMPACT: "too small an impact",
    reliability.TIE: "the way in which a tie was broken",
}
_WEIGHS_EVIDENCE = "reliability.min_impact"
"""A parameter that every run has had since findings were first held to the evidence."""


def about(amount: float, currency: Currency) -> str:
    """To two significant figures, since a simulation supports no more.

    >>> [about(amount, Currency()) for amount in (40_741_402, 1_449_999e6, 999_600, -66_400, 0.0)]
    ['about $41 million', 'about $1.4 trillion', 'about $1 million', 'about -$66,000', '$0']
    """
    if math.isnan(amount) or round(amount) == 0:
        return currency.amount(amount, 0)
    rounded = float(f"{amount:.2g}")
    size, name = scale_of(rounded)
    if name:
        return f"about {'-' * (rounded < 0)}{currency.prefix}{abs(rounded) / size:,g} {name}"
    return f"about {currency.amount(rounded, 0)}"


def cost_of(findings: pd.DataFrame, currency: Currency) -> str:
    return about(findings["cost_to_load"].sum(), currency)


@dataclass(frozen=True)
class Tested:
    """How often some tests were applied, and how often they lacked their data. What is exempt is in neither."""

    applied: int
    untestable: int

    @classmethod
    def of(cls, counts: pd.DataFrame) -> "Tested":
        outcomes = (TRIGGERED, NOT_TRIGGERED), (UNTESTABLE,)
        return cls(*(int(counts["count"][counts["outcome"].isin(each)].sum()) for each in outcomes))

    @property
    def due(self) -> int:
        return self.applied + self.untestable

    @property
    def share(self) -> str:
        """Rounded down, so that a part never reads as the whole.

        >>> [Tested(*each).share for each in ((0, 5), (1, 999), (999, 1), (5, 0))]
        ['none', 'under 1%', '99%', 'all']
        """
        if not (self.applied and self.untestable):
            return "all" if self.applied else "none"
        return f"{percent}%" if (percent := 100 * self.applied // self.due) else "under 1%"


@dataclass(frozen=True)
class Headline:
    """Of a run of a rulebook."""

    run: Run
    findings: pd.DataFrame
    counts: pd.DataFrame
    gaps: pd.DataFrame
    currency: Currency
    calibration: list[str]

    @classmethod
    def of(cls, case: Case, run: Run) -> "Headline":
        findings, counts, gaps = (case.result(run, name) for name in ("findings", "counts", "gaps"))
        calibration = calibration_in_words(run, case.result(run, "hours")) if run.calibrate else []
        return cls(run, findings, counts, gaps, case.settings(run.revision).money, calibration)

    @cached_property
    def tested(self) -> Tested:
        """Each later step sees only what failed conduct, so conduct tests are the measure of how much was looked at."""
        return Tested.of(self._conduct)

    @property
    def _conduct(self) -> pd.DataFrame:
        return self.of_steps(self.counts, CONDUCT)

    def of_steps(self, rows: pd.DataFrame, *steps: Step) -> pd.DataFrame:
        return rows[rows["test"].isin(self.run.rulebook.tests_of(*steps) if self.run.rulebook else [])]

    @cached_property
    def _by_test(self) -> dict[str, Tested]:
        return {str(test): Tested.of(rows) for test, rows in self._conduct.groupby("test", sort=False)}

    @cached_property
    def _stopped(self) -> int:
        """How often something failed conduct and could not be followed up."""
        return Tested.of(self.of_steps(self.counts, IMPACT, PROFIT)).untestable

    @cached_property
    def _thin(self) -> dict[str, Tested]:
        return {test: own for test, own in self._by_test.items() if own.applied < _ENOUGH * own.due}

    @property
    def is_thorough(self) -> bool:
        """Enough was tested for the lack of a finding to mean something."""
        return bool(self.tested.applied and not self._thin and not self._stopped)

    @property
    def is_outdated(self) -> bool:
        return bool(self.run.rulebook and _WEIGHS_EVIDENCE not in self.run.rulebook.parameters)

    def _title(self, test: str) -> str:
        return f"“{title_of_test(test, self.run.rulebook)}”"

    def lead(self, total: Total | None = None) -> str:
        """What was found and how much could be tested, whichever matters more first."""
        message = [self._found(total or partial(cost_of, currency=self.currency)), self.share_tested]
        if not (self.is_thorough or is_counted(self.findings).any()):
            message = message[::-1] if self.tested.applied or len(self.findings) else message[1:]
        outdated = (
            f"Offerlens {self.run.engine_version} made this run, before findings had to rest on enough evidence and "
            "costs were counted once: run it again."
        )
        return " ".join([outdated] * self.is_outdated + message)

    @property
    def brief(self) -> str:
        """For where there is room for a line or two."""
        return " ".join(filter(None, [self.lead(), self.lacking, *self.conversion]))

    @property
    def caution(self) -> str:
        """Two or three words, or none if none is called for."""
        if self.is_outdated:
            return "Outdated run"
        return "" if self.is_thorough else "Partly tested" if self.tested.applied else "Nothing tested"

    def none_of(self, said: str) -> str:
        """For a list that is empty. A run stores what triggered, so the lack of a row is no pass."""
        return f"{said} {self.share_tested}"

    @property
    def conversion(self) -> list[str]:
        """The rate, where the rulebook's currency is not the case's."""
        rules, code = self.run.rulebook, self.currency.code
        if not (rules and rules.currency and code not in ("", rules.currency)):
            return []
        return [f"The rules' thresholds were converted at 1 {rules.currency} = {rules.rate:,.10g} {code}."]

    @property
    def lacking(self) -> str:
        return f"The case lacks {listed(self.gaps['lacking'], len(self.gaps))}." if len(self.gaps) else ""

    def in_full(self, total: Total | None = None) -> list[str]:
        return [self.lead(total), *self.calibration, *self.reasons, *self.conversion]

    @property
    def reasons(self) -> list[str]:
        """Why findings are not reliable, and each thing that the case lacks, with its remedy."""
        gaps = [f"Lacking: {what}. {detail} {remedy}" for what, detail, remedy, _ in self.gaps.to_numpy()]
        return [*self.doubts, *gaps]

    def _found(self, total: Total) -> str:
        findings = self.findings
        still_open, counts = findings[in_open_total(findings)], is_counted(findings)
        if len(still_open):
            admitted = int(still_open["admitted"].sum())
            numbers = (len(still_open) - admitted, "reliable finding"), (admitted, "admitted finding")
            message = listed(counted(*each) for each in numbers if each[0])
            message += f" in {_episodes(still_open, 'open ' * bool(len(still_open) < counts.sum()))}"
            if still_open["cost_to_load"].notna().any():
                message += f", at a cost to load of {total(still_open)}"
        elif counts.any():
            message = "No episode is still open"
        else:
            message = "No reliable finding" if len(findings) else "No findings" if self.is_thorough else "No finding"
            message += " came of what could be tested" * (not self.is_thorough)
        apart = [
            f"{_episodes(own, f'{status} ')} ({total(own)})"
            for status in SET_APART
            if len(own := findings[counts & (findings["status"] == status)])
        ]
        if unreliable := int((~counts).sum()):
            apart.append(f"{counted(unreliable, 'finding')} that {'is' if unreliable == 1 else 'are'} not reliable")
        return f"{message}." + f" Set apart: {listed(apart)}." * bool(apart)

    @property
    def share_tested(self) -> str:
        tested = self.tested
        if not tested.applied:
            exempt = self._conduct[self._conduct["outcome"] == EXEMPT].groupby("reason")["count"].sum()
            why = "; ".join(reason[:1].lower() + reason[1:] for reason in exempt.nlargest(_EXEMPTIONS_NAMED).index)
            message = "Nothing was tested, so nothing is cleared."
            if tested.due:
                message = (
                    f"Nothing could be tested, so nothing is cleared: {_tests(tested.due, 'conduct ')} lacked data."
                )
            rest = "The rest" if tested.due else "All"
            return message + f" {rest} was exempt, chiefly on these grounds: {why}." * bool(exempt.sum() > tested.due)
        only = "only " * (tested.applied < _ENOUGH * tested.due)
        message = (
            f"{only * tested.share[0].isdigit()}{tested.share} of {_tests(tested.due, 'conduct ')} could be applied"
        )
        if sum(own.due > 0 for own in self._by_test.values()) > 1 and self._thin:
            message += f", {'with' if only else 'but'} " + listed(
                f"{'only ' * (own.share[0].isdigit() and not only)}{own.share} of {self._title(test)}"
                for test, own in self._thin.items()
            )
        stopped = f" Where conduct failed, {counted(self._stopped, 'test')} of impact or profit could not be applied."
        return f"{message[0].upper()}{message[1:]}." + stopped * bool(self._stopped)

    @property
    def doubts(self) -> list[str]:
        """A finding may have several. A run that stored none has nothing to say."""
        each = self.findings["doubts"][~self.findings["reliable"]].str.split("; ").explode().value_counts()
        reasons = [f"{words} ({counted(each[doubt], 'finding')})" for doubt, words in _DOUBTS.items() if doubt in each]
        return [f"Not reliable because of {listed(reasons)}."] if reasons else []

    def for_participant(self, participant: str, by_month: pd.DataFrame, asked: pd.DataFrame) -> list[str]:
        """For a pack that asks about some findings. It gives no count, figure or name of anyone else's."""
        own = self.of_steps(by_month[by_month["participant"] == participant], CONDUCT)
        tested, message = Tested.of(own), []
        if tested.due:
            message.append(f"We had the data for {tested.share} of the conduct tests that bear on your resources.")
        lacking = self.gaps["lacking"][self.gaps["lacking"] != SPIKES]
        if len(lacking):
            message.append(
                f"In whole or in part, we lack {listed(lacking, len(lacking))}. If you hold any such "
                "records of your own, please send them."
            )
        if len(lacking) < len(self.gaps):
            message.append("Our simulation does not reproduce some of the period's price spikes.")
        return [*message, *replace(self, findings=asked).doubts, *self.calibration, *self.conversion]

    def untestable(self, test: str | None = None) -> list[str]:
        """Each reason for which a test, or any, could not be applied."""
        rows = self.counts[(self.counts["outcome"] == UNTESTABLE) & ((self.counts["test"] == test) | (test is None))]
        return [
            f"{self._title(name)} could not be applied {counted(math.ceil(count), 'time')}. {reason}."
            for name, reason, count in rows[["test", "reason", "count"]].to_numpy()
        ]

    def of_test(self, test: str) -> str:
        """For a panel that shows what triggered one test, so that an empty list is not taken for a pass."""
        own = Tested.of(self.counts[self.counts["test"] == test])
        if not own.due:
            return f"{self._title(test)} applies to nothing in this run."
        rows = self.counts[(self.counts["test"] == test) & (self.counts["outcome"] == UNTESTABLE)]
        why = "".join(f" {reason} ({count:,.0f})." for reason, count in rows[["reason", "count"]].to_numpy())
        return f"{self._title(test)}: {own.share} of {_tests(own.due)} could be applied.{why}"

    def of_subject(self, subject: Subject) -> str:
        """How much of a subject's conduct and impact could be tested, with the remedy for what its tests lack."""
        rules = self.run.rulebook
        conduct, impact = (rules.tests_of(step, subject=subject) if rules else [] for step in (CONDUCT, IMPACT))
        stopped = (reason for test in impact for reason in self.untestable(test))
        return " ".join([*map(self.of_test, conduct), *stopped, *self.gaps["remedy"][self.gaps["test"].isin(conduct)]])


def _episodes(findings: pd.DataFrame, which: str) -> str:
    return counted(findings["episode"].nunique(), f"{which}episode")


def _tests(count: int, which: str = "") -> str:
    return f"the {counted(count, f'{which}test')}"


def market_in_words(summary: dict[str, Any], currency: Currency) -> list[str]:
    message = []
    if summary["hours"]:
        cost = about(summary["cost"], currency)
        message.append(f"{counted(summary['hours'], 'hour')} cleared, at an offered cost of {cost}.")
    if "replication_median_error" in summary:
        error = currency.amount(summary["replication_median_error"])
        message.append(f"The median distance from published prices is {error}.")
    return message


def calibration_in_words(run: Run, hours: pd.DataFrame) -> list[str]:
    """Nothing for a run that was not calibrated."""
    if not run.calibrate:
        return []
    added = hours["missing_supply_mw"].dropna()
    if added.empty:
        return ["The run was to be calibrated, but earlier days did not show that it helps, so no supply was added."]
    return [
        f"The run is calibrated: in {len(added):,} of its {counted(len(hours), 'hour')}, the simulation and every "
        f"counterfactual include the supply that earlier days show the case to lack, {round(added.mean()):,} MW on "
        f"average{' (the files offer too much)' * bool(added.mean() < 0)}."
    ]


def funnel_in_words(funnel: pd.DataFrame) -> list[str]:
    """For each track, how many hours or days were left after each step."""
    message = []
    for track, steps in funnel.groupby("track", sort=False):
        left = (f"{step} {count:,.0f}" for step, count in steps[["step", "count"]].to_numpy())
        message.append(f"{track}, {steps['unit'].iloc[0]} left after each step: {', '.join(left)}.")
    return message


def mitigation_in_words(hours: pd.DataFrame, payments: pd.DataFrame, currency: Currency) -> str:
    """The totals of `mitigation_hours` and `mitigation_payments`."""

    def moved(rows: pd.DataFrame, column: str) -> str:
        """Rounded, the totals before and after could read the same, so the change is given."""
        before, after = (rows[name].sum() for name in (column, f"mitigated_{column}"))
        if round(after - before) == 0:
            return f"stay at {about(before, currency)}"
        verb = "fall" if after < before else "rise"
        return f"{verb} by {about(abs(after - before), currency)}, from {about(before, currency)}"

    made_whole = payments[(payments["make_whole"] - payments["mitigated_make_whole"]).abs() > 0]
    return (
        f"In the simulation, over {counted(len(hours), 'hour')} cleared again, load's payments for energy "
        f"{moved(hours, 'load_payment')}."
        + (f" The make-whole payments that change {moved(made_whole, 'make_whole')}." if len(made_whole) else "")
        + " This is no second cost to load: it covers every mitigated offer, even if its finding is not reliable or is "
        "set apart, and no published price limits it."
    )


def reuse_in_words(summary: dict[str, Any]) -> list[str]:
    """Nothing for a run that took nothing from another."""
    return [f"Nothing has changed, so the results were taken from run {summary[REUSED]}."] if REUSED in summary else []

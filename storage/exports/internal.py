"""The internal report: everything about a run, with every name. And the workings for its costliest episodes."""

from collections.abc import Iterator
from dataclasses import dataclass

import pandas as pd

from engine.progress import Progress, portion
from engine.screens.episodes import relied_on
from engine.wording import counted, number
from storage.case import Case
from storage.exports import overview, sections, standing
from storage.exports.document import Block, Document, Table, Text
from storage.exports.evidence import exhibits, own_rows
from storage.exports.evidence.exhibits import Episode, Sources
from storage.exports.evidence.own_past import Past
from storage.exports.figures import Wording
from storage.exports.provenance import Provenance
from storage.exports.sheets import contents
from storage.exports.workings import Workings
from storage.presentation import title_of_test, words
from storage.runs import Run

MOST_FINDINGS = 100
"""That are worked out in full. A participant's pack has all of its own."""
_GIVEN = {"costs": "Unit costs", "contracts": "Unit contracts"}


@dataclass(frozen=True)
class Worked:
    workings: Workings
    episodes: list[Episode]
    given: dict[str, tuple[str, pd.DataFrame]]
    note: list[str]

    @classmethod
    def of(cls, case: Case, run: Run, progress: Progress) -> "Worked | None":
        findings = case.result(run, "findings")
        findings = findings[relied_on(findings)].sort_values(["episode", "time"])
        if not run.rulebook or findings.empty:
            return None
        sources = Sources(case, run, run.rulebook)
        found = exhibits.gather(sources, findings.head(MOST_FINDINGS), portion(progress, 0, 0.3))
        given = {table: (title, own_rows.of(sources, table, found)) for table, title in _GIVEN.items()}
        past = Past.of(sources, found, portion(progress, 0.3, 0.7))
        workings = Workings(run.rulebook, sources.inputs.settings, past, given).add_all(
            found, portion(progress, 0.7, 1)
        )
        note = (
            f"Of the {len(findings):,} findings, {MOST_FINDINGS} of the costliest episodes are worked out in full. "
            "A participant's pack works out all of its own."
        )
        return cls(workings, Episode.among(found), given, [note] * (len(findings) > MOST_FINDINGS))


def report(case: Case, run: Run, progress: Progress) -> Document:
    settings, footer = case.settings(run.revision), Provenance.of(case, run).footer
    blocks = list(_blocks(case, run, Wording(settings), progress))
    heading = "Internal and confidential: it holds every participant's data"
    return Document("Internal report", heading, footer, settings.synthetic, settings.timezone, blocks)


def _blocks(case: Case, run: Run, wording: Wording, progress: Progress) -> Iterator[Block]:
    name = wording.settings.name or case.path.stem
    yield from overview.title(name, f"Internal report. {overview.subject(run)}", wording.settings)
    if run.rulebook:
        yield from overview.opening(case, run, wording)
    else:
        figures = case.summary(run).items()
        yield Table(
            (), [(words(key), value if isinstance(value, str) else number(value)) for key, value in figures], [1]
        )
    yield from overview.cautions(list(case.result(run, "notes")["note"]))
    if run.rulebook:
        yield from _episodes(case.result(run, "episodes"), wording)
        yield from overview.screening(case, run)
        yield from _persistence(case, run)
    yield from _structure(case.result(run, "structure_summary"))
    if run.rulebook:
        yield from _evidence(case, run, wording, progress)
        yield from sections.rules(run.rulebook)
    yield Text("Where these figures come from", "heading")
    yield Table((), [("Case", case.path.name), *Provenance.of(case, run).facts])
    sources, inputs, import_notes = (listing.rows for listing in contents.of_inputs(case, run))
    for heading, rows in (
        ("File", sources.rename(columns={"file": "name"})),
        ("Table", inputs.rename(columns={"table": "name"})),
    ):
        if len(rows):
            cells = [
                (name, str(revision), digest)
                for name, revision, digest in rows[["name", "revision", "sha256"]].to_numpy()
            ]
            yield Table((heading, "Revision", "SHA-256"), cells)
    if len(import_notes):
        yield Text("What the imports assumed", "subheading")
        yield from (Text(note, "quiet") for note in import_notes["note"])


def _episodes(episodes: pd.DataFrame, wording: Wording) -> Iterator[Block]:
    counts = relied_on(episodes)
    for heading, rows in (
        ("Episodes, the costliest first", episodes[counts]),
        ("Episodes that the simulation cannot support", episodes[~counts]),
    ):
        if len(rows):
            yield Text(heading, "heading")
            cells = [
                (
                    *(number(each["episode"]), each["participant"], words(each["kind"])),
                    *(wording.period(each["start"], each["end"]), words(each.get("status", "new"))),
                    *(wording.money(each[name], 0) for name in ("cost_to_load", "profit_gain")),
                )
                for each in rows.to_dict("records")
            ]
            yield Table(("No.", "Participant", "Kind", "When", "Status", "Cost to load", "Gain"), cells, (5, 6))


def _persistence(case: Case, run: Run) -> Iterator[Block]:
    if len(rows := case.result(run, "persistence")):
        yield Text("How persistently each test triggered", "subheading")
        cells = [
            (name, title_of_test(test, run.rulebook), *map(number, figures))
            for name, test, *figures in rows[["participant", "test", "hours", "days", "longest_hours"]].to_numpy()
        ]
        yield Table(("Participant", "Test", "Hours", "Days", "Longest spell, hours"), cells, range(2, 5))


def _structure(rows: pd.DataFrame) -> Iterator[Block]:
    if len(rows):
        yield Text("Market structure", "heading")
        columns = ["participant", "offered_mw", "share", "pivotal_hours", "lowest_rsi", "markup"]
        cells = [
            (
                name,
                *(
                    f"{figure:,.{decimals}f}".replace("nan", "")
                    for figure, decimals in zip(figures, (0, 1, 0, 2, 1), strict=True)
                ),
            )
            for name, *figures in rows[columns].to_numpy()
        ]
        yield Table(
            ("Participant", "Offered MW", "Share, %", "Pivotal hours", "Lowest RSI", "Mark-up, %"), cells, range(1, 6)
        )


def _evidence(case: Case, run: Run, wording: Wording, progress: Progress) -> Iterator[Block]:
    worked, record = Worked.of(case, run, progress), standing.record(case, run)
    shown = {episode.number: episode for episode in worked.episodes} if worked else {}
    yield from (Text(note, "notice") for note in (worked.note if worked else []))
    factors = case.result(run, "water_factors")
    for row in case.result(run, "episodes").to_dict("records"):
        episode, entries = shown.get(row["episode"]), record[record["episode"] == row["episode"]]
        if not episode and entries.empty:
            continue
        yield Text(f"Episode {row['episode']:.0f}: {row['participant']}", "heading")
        yield Text(
            f"{words(row['kind'])}, {wording.period(row['start'], row['end'])}: {row['resources']}. "
            f"{counted(row['findings'], 'finding')}. Cost to load {wording.money(row['cost_to_load'])}; "
            f"efficiency loss {wording.money(row['efficiency_loss'])}."
        )
        if episode and worked and run.rulebook:
            yield from sections.evidence(episode, worked.workings, run.rulebook)
            days = [str(exhibit.day) for exhibit in episode.exhibits if exhibit.hours > 1]
            own = factors[factors["date"].isin(days) & (factors["participant"] == row["participant"])]
            if len(own):
                yield Text("Other possible causes", "subheading")
                cells = [
                    (each["date"], each["plant"], "Marked" * each["marked"], each["explanation"])
                    for each in own.to_dict("records")
                ]
                yield Table(("Day", "Plant", "", "Factor"), cells)
        if len(entries):
            yield Text("The consultation", "subheading")
            said = [
                (wording.time(at), user, words(action), words(text) if action == "status" else text)
                for at, user, action, text in entries[["at", "user", "action", "text"]].to_numpy()
            ]
            yield Table(("When", "Who", "What", ""), said)

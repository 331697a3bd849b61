"""The internal report: everything about a run, with every name."""

from collections.abc import Iterator

import pandas as pd

from engine.formatting import counted, number
from engine.progress import Progress
from storage.db.case import Case
from storage.db.consultation.record import SET_APART
from storage.db.runs import Run
from storage.exports import consultation_status, overview, sections
from storage.exports.document import Block, Charts, Document, Table, Text
from storage.exports.figures import Wording
from storage.exports.provenance import Provenance
from storage.exports.top_episodes import Worked
from storage.exports.xlsx import contents
from storage.services.headlines import Headline, calibration_in_words, market_in_words
from storage.services.replays import outcome_in_words
from storage.text.labels import title_of_test, words


def report(case: Case, run: Run, progress: Progress) -> Document:
    settings, footer = case.settings(run.revision), Provenance.of(case, run).footer
    blocks = list(_blocks(case, run, Wording(settings), progress))
    return Document("Internal report", overview.CONFIDENTIAL, footer, settings.synthetic, settings.timezone, blocks)


def _blocks(case: Case, run: Run, wording: Wording, progress: Progress) -> Iterator[Block]:
    name = wording.settings.name or case.path.stem
    yield from overview.title(name, f"Internal report. {overview.titled(run)}", wording.settings)
    if run.rulebook:
        message, rows = Headline.of(case, run).in_full(), overview.figures(case, run).values()
        yield from overview.opening(message, rows, overview.prices(case, run, wording), wording)
    else:
        in_words = outcome_in_words if run.strategies else market_in_words
        yield from map(Text, in_words(case.summary(run), wording.settings.money))
        yield from map(Text, calibration_in_words(run, case.result(run, "hours")))
        yield from (Charts([plot]) for plot in [overview.prices(case, run, wording)] if plot)
    yield from overview.cautions(list(case.result(run, "notes")["note"]))
    yield from _zones(overview.zones(case, run), wording)
    if run.rulebook:
        yield from _episodes(case.result(run, "episodes"), wording)
        yield from overview.screening(case, run)
        yield from _persistence(case, run)
    yield from _structure(case.result(run, "structure_summary"))
    if run.rulebook:
        yield from _evidence(case, run, wording, progress)
        yield from sections.rules(run.rulebook, wording)
    yield Text("Where these figures come from", "heading")
    yield Table((), [("Case", case.path.name), *Provenance.of(case, run).facts])
    sources, inputs, import_notes = (listing.rows for listing in contents.of_inputs(case, run))
    for heading, held in (
        ("File", sources.rename(columns={"file": "name"})),
        ("Table", inputs.rename(columns={"table": "name"})),
    ):
        if len(held):
            cells = [
                (name, str(revision), digest)
                for name, revision, digest in held[["name", "revision", "sha256"]].to_numpy()
            ]
            yield Table((heading, "Revision", "SHA-256"), cells)
    if len(import_notes):
        yield Text("What the imports assumed", "subheading")
        yield from (Text(note, "quiet") for note in import_notes["note"])


def _zones(rows: pd.DataFrame, wording: Wording) -> Iterator[Block]:
    if len(rows):
        yield Text("The zones", "heading")
        prices = {
            "published_price": "Mean published price",
            "price": "Mean simulated price",
            "median_error": "Median hourly error",
        }
        cells = {"Zone": list(rows.index)} | {
            title: list(map(wording.money, rows[name])) for name, title in prices.items()
        }
        cells |= {
            "Hours with a spike": list(map(number, rows["spikes"])),
            "Missed by the model": list(map(number, rows["missed"])),
        }
        if rows["missing_supply_mw"].notna().any():
            cells["Mean missing supply, MW"] = list(map(number, rows["missing_supply_mw"].round()))
        yield Table(list(cells), list(zip(*cells.values(), strict=True)), range(1, len(cells)))


def _episodes(episodes: pd.DataFrame, wording: Wording) -> Iterator[Block]:
    headings = overview.OPEN, overview.APART, "Episodes that are not reliable, outside the total"
    for heading, rows in zip(headings, overview.standings(episodes), strict=True):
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
    worked, record = Worked.of(case, run, progress), consultation_status.record(case, run)
    shown = {episode.number: episode for episode in worked.episodes} if worked else {}
    yield from (Text(note, "notice") for note in (worked.note if worked else []))
    factors = case.result(run, "water_factors")
    for row in pd.concat(overview.standings(case.result(run, "episodes"))).to_dict("records"):
        episode, entries = shown.get(row["episode"]), record[record["episode"] == row["episode"]]
        if not episode and entries.empty:
            continue
        yield Text(f"Episode {row['episode']:.0f}: {row['participant']}", "heading")
        yield Text(
            f"{words(row['kind'])}, {wording.period(row['start'], row['end'])}: {row['resources']}. "
            f"{counted(row['findings'], 'finding')}. Cost to load {wording.money(row['cost_to_load'])}; "
            f"efficiency loss {wording.money(row['efficiency_loss'])}."
            + f" It is {row['status']}, and outside the open total."
            * (row["status"] in SET_APART)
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
                yield Table((run.rulebook.horizon.name.capitalize(), "Plant", "", "Factor"), cells)
        if len(entries):
            yield Text("The consultation", "subheading")
            message = [
                (wording.time(at), user, words(action), words(text) if action == "status" else text)
                for at, user, action, text in entries[["at", "user", "action", "text"]].to_numpy()
            ]
            yield Table(("When", "Who", "What", ""), message)

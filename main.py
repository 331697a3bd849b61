"""The command line. Each command imports only what it needs, so that `--help` and mistakes answer at once."""

import errno
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from rich import progress as bars
from rich.console import Console

from engine import VERSION
from engine.errors import Refusal
from engine.progress import Progress

if TYPE_CHECKING:
    from engine.run import Request

__all__ = ["main"]

_INTERRUPTED = 130

_app = typer.Typer(
    help="Screen an electricity market's offers for market power. `offerlens [CASE]` opens the window.",
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)


class _Stage(StrEnum):
    day_ahead = "day_ahead"
    pre_dispatch = "pre_dispatch"
    real_time = "real_time"


class _Solver(StrEnum):
    auto = "auto"
    lp = "lp"


def _day(text: str) -> date:
    try:
        return date.fromisoformat(text)
    except ValueError:
        raise typer.BadParameter(f"{text!r} is not a day. Write it as 2025-06-24.") from None


_Case = Annotated[Path, typer.Argument(metavar="CASE", help="The case file.", show_default=False)]
_DAY: dict[str, Any] = {"parser": _day, "metavar": "DAY", "show_default": False}
_From = Annotated[date | None, typer.Option("--from", help="The first day. Earlier ones serve as history.", **_DAY)]
_To = Annotated[date | None, typer.Option("--to", help="The last day, included.", **_DAY)]
_InStage = Annotated[_Stage | None, typer.Option(help="Real time, unless all offers are for one other stage.")]
_Values = Annotated[list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="Change a parameter.")]
_Run = Annotated[int | None, typer.Option("--run", metavar="N", help="The run; by default the latest.")]


def _say(*lines: str) -> None:
    for line in lines:
        print(line, file=sys.stderr)


@contextmanager
def _progress() -> Iterator[Progress]:
    console = Console(stderr=True)
    columns = bars.BarColumn(), bars.TaskProgressColumn(), bars.TextColumn("{task.description}", markup=False)
    with bars.Progress(
        *columns, console=console, transient=True, disable=not console.is_terminal, redirect_stdout=False
    ) as bar:
        task = bar.add_task("Starting", total=1)
        yield lambda done, doing: bar.update(task, completed=done, description=doing)


@contextmanager
def _printing() -> Iterator[None]:
    """A reader such as `head` may leave before the end, and that is no failure."""
    try:
        yield
        sys.stdout.flush()
    except OSError as fault:
        # What is still buffered would fail again on the way out.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if fault.errno not in (errno.EPIPE, errno.EINVAL):  # the second is Windows' word for it
            raise Refusal(f"The table could not be written: {fault.strerror}. Send it somewhere else.") from None


def _has_display() -> bool:
    platform = os.environ.get("QT_QPA_PLATFORM", "")
    if platform.startswith(("offscreen", "minimal")):
        return False
    return sys.platform in ("win32", "darwin") or bool(os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY"))


def _execute(path: Path, *requests: "Request") -> None:
    from storage.case import Case
    from storage.presentation import funnel_in_words, outcome_in_words

    with Case.open(path) as case:
        with _progress() as progress:
            runs = case.execute_all(requests, progress)
        for run in runs:
            _say(f"Run {run.id}: {run.name}, {run.first} to {run.last}.")
            _say(*outcome_in_words(case.summary(run), case.result(run, "counts")))
            _say(*funnel_in_words(case.result(run, "funnel")), *case.result(run, "notes")["note"])
    if len(runs) > 1:
        _say("Show the tables comparison_summary and comparison to see who is flagged under which.")


def _version(asked: bool) -> None:
    if asked:
        print(f"Offerlens {VERSION}")
        raise typer.Exit


@_app.callback()
def _options(
    version: Annotated[bool, typer.Option("--version", callback=_version, help="Show the version.")] = False,
) -> None:
    pass


@_app.command("open", hidden=True)
def _open(case: Annotated[Path | None, typer.Argument(metavar="CASE")] = None) -> None:
    """Open the window."""
    if case:
        from storage.case import Case

        with Case.open(case):
            pass
    if not (_has_display() or os.environ.get("QT_QPA_PLATFORM")):
        raise Refusal("There is no display to open the window on. `offerlens --help` lists what works without one.")
    from gui.application import launch

    raise typer.Exit(launch(case))


@_app.command("demo")
def _demo(
    case: Annotated[Path | None, typer.Argument(metavar="CASE", help="Only write the market to this new case.")] = None,
    days: Annotated[int, typer.Option(min=1, max=3660, help="Days, history included.")] = 120,
    resources: Annotated[int, typer.Option(min=1, max=2000, help="About how many.")] = 60,
    seed: Annotated[int, typer.Option(min=0, help="The same seed gives the same market.")] = 1,
    interval_minutes: Annotated[int, typer.Option(help="Of real time: 5, 15 or 60.")] = 5,
) -> None:
    """Build a synthetic market, screen it and open it. With no display, print its findings."""
    from storage import demo

    shape = demo.Shape(days, resources, seed, interval_minutes)
    with _progress() as progress:
        path = demo.write(case, shape, progress) if case else demo.screened(shape, progress)
    _say(f"The synthetic market is in {path}.")
    if not case and _has_display():
        _open(path)
    elif not case:
        _show(path, "findings")


@_app.command("import")
def _import(
    case: _Case, paths: Annotated[list[Path], typer.Argument(metavar="PATH...", help="Files or folders.")]
) -> None:
    """Import files, all or nothing. CASE is created if it is missing."""
    from storage.importing import import_files

    with _progress() as progress:
        imported = import_files(case, paths, progress)
    if added := ", ".join(f"{name} {rows:,}" for name, rows in imported.rows.items()):
        _say(f"Revision {imported.revision} adds these rows: {added}.")
    _say(*imported.notes)


@_app.command("dispatch")
def _dispatch(
    case: _Case,
    first: _From = None,
    last: _To = None,
    stage: _InStage = None,
    solver: Annotated[_Solver, typer.Option(help="`lp` sends every interval to the LP, as a check.")] = _Solver.auto,
    commit: Annotated[
        bool | None, typer.Option(help="Choose who is online. By default, as the market table's `commit` says.")
    ] = None,
    gap: Annotated[float | None, typer.Option(metavar="PERCENT", help="How near a commitment must come.")] = None,
    time_limit: Annotated[float | None, typer.Option(metavar="SECONDS", help="For each commitment.")] = None,
) -> None:
    """Clear the market as offered."""
    from engine.run import Request

    request = Request(None, first, last, stage and stage.value, solver.value)
    _execute(case, request.committing(commit, gap, time_limit))


@_app.command("run")
def _run(
    case: _Case,
    rulebooks: Annotated[
        list[str], typer.Option("--rulebook", metavar="NAME_OR_FILE", help="Such as iso-ne. Give several to compare.")
    ],
    first: _From = None,
    last: _To = None,
    stage: _InStage = None,
    values: _Values = None,
) -> None:
    """Screen the case under a rulebook."""
    from engine.run import Request
    from storage import rulebook_files

    chosen = rulebook_files.load_all(rulebooks, _assignments(values))
    _execute(case, *(Request(rules, first, last, stage and stage.value) for rules in chosen))


def _assignments(values: list[str] | None) -> dict[str, str]:
    if any("=" not in value for value in values or []):
        raise typer.BadParameter("Write it as KEY=VALUE.", param_hint="--set")
    return {key.strip(): text for key, _, text in (value.partition("=") for value in values or [])}


@_app.command("rulebook")
def _rulebook(
    rulebook: Annotated[str, typer.Argument(metavar="NAME_OR_FILE")],
    values: _Values = None,
    save: Annotated[Path | None, typer.Option(metavar="FILE", help="Write it as a .toml file of your own.")] = None,
) -> None:
    """Print a rulebook's parameters as CSV, or save them as a file."""
    from storage import rulebook_files

    rules = rulebook_files.load(rulebook, _assignments(values))
    if save:
        rulebook_files.save(rules, save)
        _say(f"Wrote {save}.")
    else:
        with _printing():
            rulebook_files.parameters(rules).to_csv(sys.stdout, index=False, lineterminator="\n")


@_app.command("show")
def _show(
    case: _Case,
    table: Annotated[str, typer.Argument(metavar="TABLE", help="Such as findings, tests, lmp, summary or offers.")],
    run: _Run = None,
    time: Annotated[
        str | None, typer.Option(metavar="T", help="One hour, with every test whatever its outcome.")
    ] = None,
    facility: Annotated[str | None, typer.Option(metavar="NAME", help="For shift_factors: one facility.")] = None,
    reference: Annotated[str | None, typer.Option(metavar="BUS", help="For shift_factors: a bus, or load.")] = None,
) -> None:
    """Print a result table or an input table as CSV."""
    from storage import lookup, presentation
    from storage.case import Case

    with Case.open(case) as opened:
        with _progress() as progress:
            found = lookup.find(opened, table, run, time, progress, facility, reference)
        _say(*found.notes)
        with _printing():
            count = 0
            for number, rows in enumerate(found.pieces):
                cells = presentation.as_text(rows, table, found.timezone)
                cells.to_csv(sys.stdout, index=False, header=number == 0, lineterminator="\n")
                count += len(rows)
            if not count:
                _say(f"{found.origin} has no rows in {table}{f' at {time}' if time else ''}.")


@_app.command("export")
def _export(
    case: _Case,
    out: Annotated[Path, typer.Argument(metavar="OUT", help="An .xlsx, .pdf or .csv file.")],
    run: _Run = None,
    table: Annotated[str | None, typer.Option(help="For CSV: the table, by default the findings.")] = None,
    participant: Annotated[
        str | None, typer.Option(metavar="NAME", help="Write this participant's pack, with nothing of any rival.")
    ] = None,
    anonymise: Annotated[bool, typer.Option("--anonymise", help="Write the report that names nobody.")] = False,
    ranges: Annotated[
        bool, typer.Option("--ranges", help="In a pack, show a range where a price equals a rival's offer.")
    ] = False,
    letter: Annotated[Path | None, typer.Option(metavar="FILE", help="A template for the pack's letter.")] = None,
) -> None:
    """Write a run as a workbook or a PDF report, a participant's pack, or one table as CSV."""
    from storage import exports

    audience = exports.Audience(participant, anonymise, ranges, exports.read_template(letter) if letter else None)
    draw = None
    if out.suffix.lower() == ".pdf":
        from gui.reports import pdf

        draw = pdf.draw_with_no_window
    with _progress() as progress:
        warnings = exports.export(case, out, run, table, progress, audience, draw)
    _say(f"Wrote {out}.", *warnings)


def _with_command(words: list[str]) -> list[str]:
    """`offerlens` and `offerlens CASE` open the window. Any other word is taken for a mistyped command."""
    names_a_case = (
        len(words) == 1 and not words[0].startswith("-") and (Path(words[0]).suffix or Path(words[0]).is_file())
    )
    commands = [command.name for command in _app.registered_commands]
    return ["open", *words] if not words or (names_a_case and words[0] not in commands) else words


def main(words: list[str] | None = None) -> None:
    """Exits with 0 when done, 1 when input is refused, 2 for a wrong call, and 130 on Ctrl-C."""
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(encoding="utf-8")
    try:
        _app(_with_command(sys.argv[1:] if words is None else words), prog_name="offerlens")
    except SystemExit as end:
        if end.code == _INTERRUPTED:
            _say("Stopped. Nothing was left half done.")
        raise
    except Refusal as refusal:
        _say(str(refusal))
        sys.exit(1)
    except Exception as fault:
        from storage.faults import record

        _say(record(fault))
        sys.exit(1)


if __name__ == "__main__":
    main()

"""The command line: options and printing. The work of each command is in `storage.services` or `storage.exports`.

Each command imports only what it needs, so that `--help` and mistakes answer at once.
"""

import errno
import os
import signal
import sys
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer
from rich import progress as bars
from rich.console import Console

from engine import VERSION
from engine.errors import Refusal
from engine.progress import Progress

if TYPE_CHECKING:
    from engine.run import RunRequest
    from storage.db.case import Case
    from storage.db.runs import Run
    from storage.exports.document import Draw
    from storage.services.tables import Found

__all__ = ["main"]

_INTERRUPTED = 130

app = typer.Typer(
    help="Screen an electricity market's offers for market power. `offerlens [CASE]` opens the window.",
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,  # The boxed help shows each switch as if it took a value.
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _day(text: str) -> date:
    try:
        return date.fromisoformat(text)
    except ValueError:
        raise typer.BadParameter(f"{text!r} is not a day. Write it as 2025-06-24.") from None


_Stage = Literal["day_ahead", "pre_dispatch", "real_time"]
_Case = Annotated[Path, typer.Argument(metavar="CASE", help="The case file.", show_default=False)]
_DAY: dict[str, Any] = {"parser": _day, "metavar": "DAY", "show_default": False}
_From = Annotated[date | None, typer.Option("--from", help="The first day. Earlier ones serve as history.", **_DAY)]
_To = Annotated[date | None, typer.Option("--to", help="The last day, included.", **_DAY)]
_InStage = Annotated[_Stage | None, typer.Option(help="Real time, unless all offers are for one other stage.")]
_Values = Annotated[list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="Change a parameter.")]
_Run = Annotated[int | None, typer.Option("--run", metavar="N", help="The run; by default the latest.")]
_Calibrate = Annotated[
    bool, typer.Option("--calibrate", help="Learn from earlier days the supply that the case lacks.")
]
_Name = Annotated[str, typer.Option("--name", metavar="NAME", help="What to call the run.", show_default=False)]
_Cores = Annotated[int | None, typer.Option(min=1, metavar="N", help="The most to use; by default as the size repays.")]
_Force = Annotated[
    bool, typer.Option("--force", help="Replace a file that is not this command's own earlier output. Never a case.")
]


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
def _tidy_if_terminated() -> Iterator[None]:
    """`kill` then stops the work as Ctrl-C does, so that no part of a file is left."""
    usual = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, usual)


@contextmanager
def _printing() -> Iterator[None]:
    """A reader such as `head` may leave before the end, and that is no failure."""
    if sys.stdout is None:
        raise Refusal("The table could not be written, since standard output is closed. Send it somewhere else.")
    try:
        yield
        sys.stdout.flush()
    except OSError as error:
        # What is still buffered would fail again on the way out.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if error.errno not in (errno.EPIPE, errno.EINVAL):  # the second is Windows' word for it
            raise Refusal(f"The table could not be written: {error.strerror}. Send it somewhere else.") from None


def _open_case(path: Path) -> "AbstractContextManager[Case]":
    from storage.db.case import Case

    return Case.open(path)


def _print(path: Path, table: str, work: "Callable[[Case, Progress], Found]", if_empty: str = "") -> None:
    """Do work on a case, and print its notes and its table. The table is read in pieces while the case is open."""
    from storage.text.labels import as_text

    with _open_case(path) as case:
        with _progress() as progress:
            found = work(case, progress)
        _say(*found.notes)
        with _printing():
            count = 0
            for number, rows in enumerate(found.pieces):
                text = as_text(rows, table, found.timezone)
                text.to_csv(sys.stdout, index=False, header=number == 0, lineterminator="\n")
                count += len(rows)
            if if_empty and not count:
                _say(f"{found.origin} {if_empty}")


def _has_display() -> bool:
    platform = os.environ.get("QT_QPA_PLATFORM", "")
    if platform.startswith(("offscreen", "minimal")):
        return False
    return sys.platform in ("win32", "darwin") or bool(os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY"))


def _start_second_core(path: Path, cores: int | None) -> None:
    from storage.services import second_core

    if cores != 1:
        second_core.start_for(path)


def _execute(
    path: Path, *requests: "RunRequest", cores: int | None = None, afresh: bool = False, name: str = ""
) -> None:
    from storage.services import running

    with _open_case(path) as case:
        with _progress() as progress:
            runs = running.execute_all(case, requests, progress, cores, afresh, name)
        _say(*running.in_words(case, runs))


def _version(asked: bool) -> None:
    if asked:
        print(f"Offerlens {VERSION}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[bool, typer.Option("--version", callback=_version, help="Show the version.")] = False,
) -> None:
    pass


@app.command("open", hidden=True)
def _open(case: Annotated[Path | None, typer.Argument(metavar="CASE")] = None) -> None:
    """Open the window."""
    if case:
        with _open_case(case):
            pass
    if not (_has_display() or os.environ.get("QT_QPA_PLATFORM")):
        raise Refusal("There is no display to open the window on. `offerlens --help` lists what works without one.")
    from gui.application import launch

    # Qt makes files of its own, such as the preferences, which hold the letter and the names of cases.
    os.umask(0o077)
    raise typer.Exit(launch(case))


@app.command("demo")
def _demo(
    case: Annotated[Path | None, typer.Argument(metavar="CASE", help="Only write the market to this new case.")] = None,
    days: Annotated[int, typer.Option(min=1, max=3660, help="Days, history included.")] = 120,
    resources: Annotated[int, typer.Option(min=1, max=2000, help="About how many.")] = 60,
    seed: Annotated[int, typer.Option(min=0, help="The same seed gives the same market.")] = 1,
    interval_minutes: Annotated[int, typer.Option(help="Of real time: 5, 15 or 60.")] = 5,
    force: _Force = False,
) -> None:
    """Build a synthetic market, screen it and open it. With no display, print its findings."""
    from storage.services import analysis, demo
    from storage.services.headlines import Headline

    shape = demo.Shape(days, resources, seed, interval_minutes)
    with _progress() as progress:
        path = demo.write(case, shape, progress, force) if case else demo.screened(shape, progress)
    _say(f"The synthetic market is in {path}.")
    if not case and _has_display():
        _open(path)
    elif not case:
        with _open_case(path) as opened:
            _say(*Headline.of(opened, run := analysis.screening_run(opened)).in_full())
        _show(path, "findings", run.id)


@app.command("import")
def _import(
    case: _Case,
    paths: Annotated[list[Path], typer.Argument(metavar="PATH...", help="Files or folders.")],
    saved: Annotated[Path | None, typer.Option("--mapping", metavar="FILE", help="How to read the files.")] = None,
    values: Annotated[
        list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="One choice, such as dates=day_first.")
    ] = None,
) -> None:
    """Import files, all or nothing. CASE is created if it is missing."""
    from storage.readers.mapping import mapping_file
    from storage.services.importing import import_files

    choices = mapping_file.load(saved, _assignments(values).items())
    with _progress() as progress:
        imported = import_files(case, paths, progress, choices)
    if imported.added:
        _say(f"Revision {imported.revision} adds these rows: {imported.added}.")
    elif imported.rows:
        _say(f"Revision {imported.revision} only drops rows.")
    _say(*imported.notes)


@app.command("layouts")
def _layouts(
    name: Annotated[str, typer.Argument(metavar="[NAME]", help="The layout to copy.")] = "",
    path: Annotated[Path | None, typer.Argument(metavar="[FILE]", help="By default NAME.toml.")] = None,
    force: _Force = False,
) -> None:
    """List the operators' layouts, or copy one to alter it."""
    from storage.readers.operators import layouts

    if name:
        layouts.copy(name, path := path or Path(f"{name}.toml"), force)
        _say(f"Wrote {path}. Import with it by --mapping.")
        return
    with _printing():
        for layout, entries in layouts.shipped().items():
            for title, checked in dict.fromkeys((entry.choices.title, entry.checked) for entry in entries):
                print(f"{layout}: {title} (checked against a {checked})")


@app.command("check")
def _check(case: _Case) -> None:
    """Look for damage, gaps, duplicates and contradictions."""
    from storage.services import data_check

    with _open_case(case) as opened, _progress() as progress:
        opened.require_sound()
        found, timezone = data_check.check(opened.snapshot(), progress), opened.settings().timezone
    with _printing():
        print(*data_check.in_words(found, timezone), sep="\n")
    if len(found):
        _say("`offerlens show CASE problems` lists them all, and `offerlens show CASE TABLE --time T` an hour's rows.")


@app.command("restore")
def _restore(
    case: _Case,
    revision: Annotated[int, typer.Argument(metavar="REVISION", help="As `show CASE revisions` numbers them.")],
) -> None:
    """Make the inputs stand as they did at an earlier revision. Nothing is deleted."""
    with _open_case(case) as opened:
        made = opened.restore(revision)
    _say(f"Revision {made}: the inputs stand as they did at revision {revision}. Restore {made - 1} to take this back.")


@app.command("proxy-costs")
def _proxy_costs(
    case: _Case,
    fuels: Annotated[
        list[str] | None, typer.Option("--fuel", metavar="NAME=PRICE", help="Such as 'gas=2 to 4 USD/MMBtu'.")
    ] = None,
    exchange_rate: Annotated[float | None, typer.Option(help="The case's currency for one US dollar.")] = None,
) -> None:
    """Estimate the missing costs by each unit's technology."""
    from storage.services import proxy_costs

    made = proxy_costs.apply(case, proxy_costs.parsed(_assignments(fuels, "--fuel")), exchange_rate)
    _say(*[f"Revision {made.revision} has the proxy costs. A new run will use them."] * bool(made.rows), *made.notes)


@app.command("copy")
def _copy(
    case: _Case, out: Annotated[Path, typer.Argument(metavar="OUT", help="A new file.")], force: _Force = False
) -> None:
    """Save a consistent copy of the case, even while it is in use."""
    from storage.db.connection import save_copy

    with _tidy_if_terminated(), _progress() as progress:
        save_copy(case, out, progress, force)
    _say(f"Wrote {out}.")


@app.command("templates")
def _templates(
    out: Annotated[Path, typer.Argument(metavar="OUT", help="A new .xlsx workbook, or a folder for CSV files.")],
    force: _Force = False,
) -> None:
    """Write a blank template of each input table."""
    from storage.exports import templates

    templates.write(out, force)
    _say(f"Wrote {out}.")


@app.command("dispatch")
def _dispatch(
    case: _Case,
    first: _From = None,
    last: _To = None,
    stage: _InStage = None,
    solver: Annotated[
        Literal["auto", "lp"], typer.Option(help="`lp` sends every interval to the LP, as a check.")
    ] = "auto",
    commit: Annotated[
        bool | None, typer.Option(help="Choose who is online. By default, as the market table's `commit` says.")
    ] = None,
    gap: Annotated[float | None, typer.Option(metavar="PERCENT", help="How near a commitment must come.")] = None,
    time_limit: Annotated[float | None, typer.Option(metavar="SECONDS", help="For each commitment.")] = None,
    cores: _Cores = None,
    calibrate: _Calibrate = False,
    name: _Name = "",
) -> None:
    """Clear the market as offered."""
    _start_second_core(case, cores)
    from engine.run import RunRequest

    request = RunRequest(None, first, last, stage, solver, calibrate=calibrate)
    _execute(case, request.committing(commit, gap, time_limit), cores=cores, name=name)


@app.command("run")
def _run(
    case: _Case,
    rulebooks: Annotated[
        list[str], typer.Option("--rulebook", metavar="NAME_OR_FILE", help="Such as iso-ne. Give several to compare.")
    ],
    first: _From = None,
    last: _To = None,
    stage: _InStage = None,
    values: _Values = None,
    cores: _Cores = None,
    afresh: Annotated[
        bool, typer.Option("--afresh", help="Work it out again, though an identical run is stored.")
    ] = False,
    calibrate: _Calibrate = False,
    name: _Name = "",
) -> None:
    """Screen the case under a rulebook."""
    _start_second_core(case, cores)
    from engine.run import RunRequest
    from storage.services import rulebook_files

    chosen = rulebook_files.load_all(rulebooks, _assignments(values))
    requests = (RunRequest(rules, first, last, stage, calibrate=calibrate) for rules in chosen)
    _execute(case, *requests, cores=cores, afresh=afresh, name=name)


@app.command("name-run")
def _name_run(
    case: _Case,
    name: Annotated[str, typer.Argument(metavar="NAME", help="An empty one takes its name away.")],
    run: _Run = None,
) -> None:
    """Give a run a name."""
    from storage.services import running

    with _open_case(case) as opened:
        _say(f"{running.rename(opened, run, name).label}.")


def _assignments(values: list[str] | None, option: str = "--set") -> dict[str, str]:
    if any("=" not in value for value in values or []):
        raise typer.BadParameter("Write it as KEY=VALUE.", param_hint=option)
    return {key.strip(): text for key, _, text in (value.partition("=") for value in values or [])}


@app.command("rulebook")
def _rulebook(
    rulebook: Annotated[str, typer.Argument(metavar="NAME_OR_FILE")],
    values: _Values = None,
    save: Annotated[Path | None, typer.Option(metavar="FILE", help="Write it as a .toml file of your own.")] = None,
    force: _Force = False,
) -> None:
    """Print a rulebook's parameters as CSV, or save them as a file."""
    from storage.services import rulebook_files

    rules = rulebook_files.load(rulebook, _assignments(values))
    if save:
        rulebook_files.save(rules, save, force)
        _say(f"Wrote {save}.")
    else:
        with _printing():
            rulebook_files.parameters(rules).to_csv(sys.stdout, index=False, lineterminator="\n")


@app.command("packages")
def _packages() -> None:
    """List the installed packages that bring a rulebook."""
    from engine import rulebooks

    with _printing():
        for each in rulebooks.installed_packages():
            fault = f" cannot be used ({each.fault})" * bool(each.fault)
            print(f"{each.name}: {each.distribution} {each.version}{fault}")
    _say(*["No package brings a rulebook."] * (not rulebooks.installed_packages()))


_Since = Annotated[date | None, typer.Option("--from", help="The first day.", **_DAY)]
_Priced = Annotated[_Stage | None, typer.Option(help="Real time, unless all prices are for one other stage.")]


@app.command("replay")
def _replay(
    case: _Case,
    strategy: Annotated[str, typer.Argument(metavar="STRATEGY", help="A TOML file, or a name stored in the case.")],
    first: _Since = None,
    last: _To = None,
    stage: _Priced = None,
    against: Annotated[str | None, typer.Option(metavar="STRATEGY", help="Another, to show beside it.")] = None,
) -> None:
    """Replay trial offers. The case's prices are taken as given."""
    from engine.replay.history import Period
    from storage.services import replays

    with _open_case(case) as opened:
        request = replays.named_request(opened, strategy, against, Period(first, last, stage))
    _execute(case, request)


@app.command("strategy")
def _strategy(
    case: _Case,
    resource: Annotated[str, typer.Argument(metavar="RESOURCE", help="Whose offers or output to start from.")],
    out: Annotated[Path, typer.Argument(metavar="OUT", help="The TOML file to write.")],
    infer: Annotated[bool, typer.Option("--infer", help="Infer the offer from output and prices.")] = False,
    location: Annotated[str | None, typer.Option(help="Whose prices it faces; by default the nearest.")] = None,
    first: _Since = None,
    last: _To = None,
    stage: _Priced = None,
    force: _Force = False,
) -> None:
    """Write a strategy to replay. It has a resource's real offers, or the offer that its output implies."""
    from engine.replay.history import Period
    from storage.services import replays

    with _progress() as progress:
        notes = replays.write_draft(case, resource, infer, Period(first, last, stage), location, out, force, progress)
    _say(f"Wrote {out}.", *notes)


@app.command("show")
def _show(
    case: _Case,
    table: Annotated[str, typer.Argument(metavar="TABLE", help="Such as findings, tests, lmp, summary or offers.")],
    run: _Run = None,
    time: Annotated[
        str | None, typer.Option(metavar="T", help="One hour or interval, with every test, triggered or not.")
    ] = None,
    against: Annotated[
        str | None,
        typer.Option(metavar="T", help="For price_causes: the other time; by default an ordinary one."),
    ] = None,
    location: Annotated[str | None, typer.Option(metavar="NAME", help="For price_causes and price_setters.")] = None,
    facility: Annotated[str | None, typer.Option(metavar="NAME", help="For shift_factors: one facility.")] = None,
    reference: Annotated[str | None, typer.Option(metavar="BUS", help="For shift_factors: a bus, or load.")] = None,
    participant: Annotated[str | None, typer.Option(metavar="NAME", help="For tests: one participant.")] = None,
) -> None:
    """Print a result table or an input table as CSV."""
    from storage.services.tables import find

    empty = f"has no rows in {table}{f' at {time}' if time else ''}."
    choices = facility, reference, against, location, participant
    _print(case, table, lambda opened, progress: find(opened, table, run, time, progress, *choices), empty)


@app.command("export")
def _export(
    case: _Case,
    out: Annotated[Path, typer.Argument(metavar="OUT", help="An .xlsx, .pdf or .csv file.")],
    run: _Run = None,
    table: Annotated[
        str | None, typer.Option(help="For CSV: the table, by default the findings or the replay.")
    ] = None,
    participant: Annotated[
        str | None, typer.Option(metavar="NAME", help="Write this participant's pack, with nothing of any rival.")
    ] = None,
    episodes: Annotated[
        list[int] | None, typer.Option("--episode", metavar="N", help="Put only this in the pack. It may be repeated.")
    ] = None,
    anonymise: Annotated[bool, typer.Option("--anonymise", help="Write the report that names nobody.")] = False,
    ranges: Annotated[
        bool, typer.Option(help="Outside the office, give ranges for figures that could show a rival's offer.")
    ] = True,
    letter: Annotated[Path | None, typer.Option(metavar="FILE", help="A template for the pack's letter.")] = None,
    workings: Annotated[
        bool, typer.Option("--workings", help="Add every result table and the live formulas to the office's workbook.")
    ] = False,
    force: _Force = False,
) -> None:
    """Write a run's workbook, report, pack or table. The ending of OUT chooses the kind of file."""
    from storage import exports

    template = exports.read_template(letter) if letter else None
    audience = exports.Audience(participant, anonymise, ranges, template, tuple(episodes or ()), workings)
    with _tidy_if_terminated(), _progress() as progress:
        warnings = exports.export(case, out, run, table, progress, audience, _drawing(out), force)
    _say(f"Wrote {out}.", *warnings)


@app.command("report")
def _report(
    case: _Case,
    out: Annotated[Path, typer.Argument(metavar="OUT", help="A .pdf or .xlsx file.")],
    first: _Since = None,
    last: _To = None,
    stage: Annotated[_Stage | None, typer.Option(help="By default, one that has published prices.")] = None,
    anonymise: Annotated[bool, typer.Option("--anonymise", help="Write the form that names nobody.")] = False,
    force: _Force = False,
) -> None:
    """Write the market report. By default it sets the latest whole month against the one before."""
    from storage.exports import market_report

    with _tidy_if_terminated(), _progress() as progress:
        warnings = market_report.write(
            case, out, (first, last), progress, stage=stage, anonymise=anonymise, draw=_drawing(out), force=force
        )
    _say(f"Wrote {out}.", *warnings)


def _drawing(out: Path) -> "Draw | None":
    """Qt is loaded only for a PDF."""
    if out.suffix.lower() != ".pdf":
        return None
    from gui.reports import pdf

    return pdf.draw_with_no_window


@app.command("challenge")
def _challenge(
    case: _Case,
    episode: Annotated[int | None, typer.Option(metavar="N", help="Only this episode's findings.")] = None,
    key: Annotated[list[str] | None, typer.Option("--key", metavar="KEY", help="Only this finding.")] = None,
    run: _Run = None,
) -> None:
    """Print how far each input must move for a finding to fall."""
    from storage.services.consultation_commands import challenge

    _print(case, "break_evens", lambda opened, progress: challenge(opened, run, episode, key or (), progress))


@app.command("sweep")
def _sweep(
    case: _Case,
    parameter: Annotated[str, typer.Argument(metavar="PARAMETER", help="Such as impact.amount.")],
    values: Annotated[
        list[str] | None, typer.Argument(metavar="[VALUE]...", help="By default, some near its own.")
    ] = None,
    run: _Run = None,
) -> None:
    """Repeat a run with several values of a parameter. It prints how many findings survive."""
    from storage.services.consultation_commands import sweep

    _print(case, "sweep", lambda opened, progress: sweep(opened, run, parameter, values or (), progress))


@app.command("what-if")
def _what_if(
    case: _Case,
    name: Annotated[str, typer.Argument(metavar="NAME", help="The scenario. It is made if it is new.")],
    day: Annotated[date | None, typer.Option("--day", help="Its market day.", **_DAY)] = None,
    participant: Annotated[str | None, typer.Option(metavar="NAME", help="Whose profit to follow.")] = None,
    hours: Annotated[str, typer.Option(metavar="FIRST-LAST", help="Hours ending; by default all day.")] = "",
    offer: Annotated[list[str] | None, typer.Option(metavar="UNIT=PRICE@MW,...", help="Another offer.")] = None,
    cost: Annotated[list[str] | None, typer.Option(metavar="UNIT=PRICE", help="Another marginal cost.")] = None,
    outage: Annotated[list[str] | None, typer.Option(metavar="UNIT=MW", help="The MW left available.")] = None,
    demand: Annotated[str | None, typer.Option(metavar="MW", help="Demand added, or taken away.")] = None,
    remove: Annotated[bool, typer.Option("--remove", help="Remove the scenario.")] = False,
    run: _Run = None,
) -> None:
    """Add changes to a scenario, save it, and print its day. No input or run is touched."""
    from storage.services import scenarios
    from storage.services.consultation_commands import what_if

    given = {"offer": offer or [], "cost": cost or [], "outage": outage or [], "demand": [f"={demand}"] * bool(demand)}
    if any("=" not in text for texts in given.values() for text in texts):
        raise typer.BadParameter("Write each change as UNIT=VALUE.")
    if remove:
        with _open_case(case) as opened:
            scenarios.remove(opened, name)
        _say(f"Removed {name}.")
    else:
        _print(case, "what_if", lambda opened, step: what_if(opened, run, name, day, participant, hours, given, step))


@app.command("consult")
def _consult(
    case: _Case,
    episode: Annotated[int, typer.Argument(metavar="EPISODE", help="Its number in the case.")],
    status: Annotated[
        str | None, typer.Option(help="new, under_review, sent, explained, upheld or dismissed.", metavar="S")
    ] = None,
    note: Annotated[list[str] | None, typer.Option(metavar="TEXT", help="Add a note.")] = None,
    attach: Annotated[list[Path] | None, typer.Option(metavar="FILE", help="Keep a copy of a file.")] = None,
    reply_by: Annotated[str | None, typer.Option(metavar="DAY", help="When the reply is due, or `none`.")] = None,
    admit: Annotated[str | None, typer.Option(metavar="REASON", help="Count findings that are not reliable.")] = None,
    withdraw: Annotated[bool, typer.Option("--withdraw", help="Take an admission back.")] = False,
    key: Annotated[list[str] | None, typer.Option("--key", metavar="KEY", help="Admit or withdraw only this.")] = None,
    assign: Annotated[str | None, typer.Option(metavar="NAME", help="Who works on it, or `none`.")] = None,
    sign_off: Annotated[str | None, typer.Option(metavar="REVIEWER", help="Who has reviewed it, or `none`.")] = None,
    save_to: Annotated[Path | None, typer.Option(metavar="FOLDER", help="Write its attachments there.")] = None,
    force: _Force = False,
    run: _Run = None,
) -> None:
    """Add to an episode's record, all or nothing, and print it."""
    from storage.services.consultation.actions import Amendment
    from storage.services.consultation_commands import consult

    if key and admit is None and not withdraw:
        raise typer.BadParameter("It goes with --admit or --withdraw.", param_hint="--key")
    due = None if reply_by is None or reply_by == "none" else _day(reply_by)
    people = ("" if name == "none" else name for name in (assign, sign_off))
    amendment = Amendment(
        status, reply_by is not None, due, note or (), attach or (), admit, withdraw, key or (), *people
    )
    _print(case, "consultation_log", lambda opened, _: consult(opened, run, episode, amendment, save_to, force))


@app.command("reply")
def _reply(
    case: _Case,
    paths: Annotated[list[Path], typer.Argument(metavar="PATH...", help="The pack as it came back, or tables.")],
    participant: Annotated[str | None, typer.Option(metavar="NAME", help="Who sent it.")] = None,
    run: _Run = None,
) -> None:
    """Import a participant's reply, and repeat the run. It prints what changed. A reply can change no rival's rows."""
    from storage.services import analysis, importing

    with _open_case(case) as opened:
        before = analysis.screening_run(opened, run)
        with _progress() as progress:
            imported = importing.import_reply(case, paths, participant, progress)
        _say(*imported.notes)
    _repeat(case, before)


@app.command("undo-reply")
def _undo_reply(
    case: _Case,
    participant: Annotated[str | None, typer.Option(metavar="NAME", help="Whose latest reply.")] = None,
    run: _Run = None,
) -> None:
    """Take back the latest reply, and repeat the run. It prints what changed. Nothing leaves the log."""
    from storage.services import analysis
    from storage.services.consultation import replies

    with _open_case(case) as opened:
        before = analysis.screening_run(opened, run)
        _say(replies.undo(opened, participant))
    _repeat(case, before)


def _repeat(case: Path, before: "Run") -> None:
    from storage.services import running

    with _open_case(case) as opened:
        changed = running.inputs_changed(opened, before)
    if changed:
        _execute(case, before.rerun_request)
        _changes(case, before.id)
    else:
        _say(f"The inputs are still those of run {before.id}, so it was not repeated.")


@app.command("changes")
def _changes(
    case: _Case,
    against: Annotated[
        int | None, typer.Option(metavar="N", help="The run to compare with; by default the one before.")
    ] = None,
    run: _Run = None,
) -> None:
    """Print how two runs' findings differ, and which input did it."""
    from storage.services.consultation_commands import changes

    _print(case, "changes", lambda opened, progress: changes(opened, run, against, progress))


@app.command("verify")
def _verify(case: _Case) -> None:
    """Check the case against its digests, and repeat every run."""
    from storage.services.verify import verify_case

    with _open_case(case) as opened, _progress() as progress:
        found = verify_case(opened, progress)
    with _printing():
        for check in found.checks:
            print(f"{check.subject}: {check.outcome}. {check.detail}")
    _say(found.verdict)
    raise typer.Exit(0 if found.passed else 1)


@app.command("manual")
def _manual(page: Annotated[str, typer.Argument(metavar="PAGE", help="Such as input-tables.")] = "README") -> None:
    """Print a page of the manual. The default is the first, which lists the others."""
    from gui.help import manual

    found = manual.page(Path(page).stem)
    _say(f"This page is {found.path}.")
    with _printing():
        print(found.source, end="")


def _with_command(words: list[str]) -> list[str]:
    """`offerlens` and `offerlens CASE` open the window. Any other word is taken for a mistyped command."""
    names_a_case = (
        len(words) == 1 and not words[0].startswith("-") and (Path(words[0]).suffix or Path(words[0]).is_file())
    )
    commands = [command.name for command in app.registered_commands]
    return ["open", *words] if not words or (names_a_case and words[0] not in commands) else words


def main(words: list[str] | None = None) -> None:
    """Exits with 0 when done, 1 when input is refused, 2 for a wrong call, and 130 on Ctrl-C."""
    if words is None and sys.stdout:
        # HiGHS now and then prints a line of its own, which would land among the rows of a table.
        sys.stdout = os.fdopen(os.dup(1), "w")
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(encoding="utf-8")
    try:
        app(_with_command(sys.argv[1:] if words is None else words), prog_name="offerlens")
    except SystemExit as end:
        if end.code == _INTERRUPTED:
            _say("Stopped. Nothing was left half done.")
        raise
    except Refusal as refusal:
        _say(str(refusal))
        sys.exit(1)
    except Exception as error:
        from storage.files.error_log import record

        _say(record(error))
        sys.exit(1)


if __name__ == "__main__":
    main()

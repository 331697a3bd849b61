"""The synthetic market as a case."""

import itertools
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from engine import VERSION, rulebooks
from engine.errors import Refusal
from engine.progress import Progress, no_progress, subrange
from engine.replay.strategy import Strategy
from engine.run import RunRequest
from engine.synthetic import node
from engine.synthetic.config import Shape
from engine.synthetic.market import generate
from storage.db.batch import Batch
from storage.db.case import Case
from storage.db.connection import SUFFIX, created
from storage.files.app_dirs import home, made_home
from storage.services import rulebook_files, running

__all__ = ["RULEBOOK", "Shape", "screened", "write"]

RULEBOOK = rulebooks.DEFAULT

_ACTION = "demo"


def write(path: Path, shape: Shape, progress: Progress = no_progress, force: bool = False) -> Path:
    """A new case with no run."""
    with created(path, force) as db:
        _fill(Case(path, db), shape, progress)
    return path


def screened(shape: Shape, progress: Progress = no_progress) -> Path:
    """The user's own demo case, with its last days screened. It is built once, and never replaced or removed.

    One whose inputs have been changed is the user's work and no longer the demo, so a fresh one is built beside it.
    """
    try:
        folder = made_home()
    except OSError as error:
        raise Refusal(
            f"The demo's folder {home()} could not be made: {error.strerror}. Set OFFERLENS_HOME to another folder."
        ) from None
    stem = f"synthetic-{shape.days}d-{shape.resources}r-{shape.interval_minutes}min-seed{shape.seed}-v{VERSION}"
    names = (folder / f"{stem}{f' ({copy})' if copy > 1 else ''}{SUFFIX}" for copy in itertools.count(1))
    path = next(name for name in names if not name.exists() or _is_ready(name))
    if not path.exists():
        with created(path) as db:
            case = Case(path, db)
            _fill(case, shape, subrange(progress, 0, 0.55))
            request = RunRequest(rulebook_files.load(Path(RULEBOOK), None), shape.first_screened)
            running.execute(case, request, subrange(progress, 0.55, 1))
    return path


def _is_ready(path: Path) -> bool:
    try:
        with Case.open(path) as case:
            inputs_as_made = (case.records("log")["action"] == _ACTION).sum() == case.revision
            return bool(inputs_as_made and case.runs())
    except Refusal:
        return False


def _fill(case: Case, shape: Shape, progress: Progress) -> None:
    market = generate(shape, progress=subrange(progress, 0, 0.2))
    note = (
        f"This market is synthetic: {shape.days} days of {shape.resources} resources, made from seed {shape.seed}. "
        "Every participant, plant and figure in it is invented."
    )
    storing = subrange(progress, 0.2, 0.85)

    def frames() -> Iterator[tuple[str, pd.DataFrame]]:
        for number, part in enumerate(market.parts()):
            for index, (name, rows) in enumerate(part.items()):
                storing((number + index / len(part)) / len(market.periods), f"Storing {name}")
                yield name, rows

    with case.transaction():
        batch = Batch(notes=[note], stream=frames())
        case.add(batch, _ACTION, "Made the synthetic market", subrange(progress, 0.85, 1))
        case.save_strategy(Strategy.from_toml(node.STRATEGY))

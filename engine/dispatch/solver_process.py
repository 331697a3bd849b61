"""Run as a script, this solves one integer programme: pickled arguments in, a pickled answer out.

It imports nothing of Offerlens, so it runs from wherever that is installed.
"""

import os
import pickle
import sys
import threading
from typing import Any

from scipy.optimize import milp


def solve(job: dict[str, Any]) -> dict[str, Any]:
    return dict(milp(**job))


def _end_with_parent() -> None:
    """The parent keeps the pipe open for as long as it lives."""
    os.read(sys.stdin.fileno(), 1)
    os._exit(1)


def _serve() -> None:
    # HiGHS sometimes prints, which must not end up in the answer.
    with os.fdopen(os.dup(sys.stdout.fileno()), "wb") as reply:
        os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
        job = pickle.load(sys.stdin.buffer)
        threading.Thread(target=_end_with_parent, daemon=True).start()
        pickle.dump(solve(job), reply)
    os._exit(0)


if __name__ == "__main__":
    _serve()

"""Work for the tests to send to another process. It imports little, so that the process starts quickly."""

import os
import time
from functools import partial

from engine.errors import Refusal
from engine.processes import run_in_process


def in_two_steps(progress):
    progress(0.5, "Half")
    progress(1, "All")
    return os.getpid()


def refuse(progress):
    raise Refusal("Import demand.")


def divide(progress):
    return 1 / 0


def die(progress):
    os._exit(1)


def keep_after(leave, kept, progress):
    """Like a solver, it makes no report until `leave` exists."""
    progress(0.1, "Deaf")
    while not leave.exists():
        time.sleep(0.005)
    progress(1, "Keeping")
    time.sleep(0.05)
    kept.touch()


def tidy_up(tidied, progress):
    """It works until it is stopped, and takes longer than a heartbeat to tidy up."""
    try:
        print("at work", flush=True)
        while True:
            progress(0.5, "Working")
    finally:
        time.sleep(0.5)
        tidied.touch()


def second_core_was_started(_):
    """One that was started early has imported the engine, and a new one has not."""
    with run_in_process(partial(eval, "'engine.run' in __import__('sys').modules")) as awaited:
        return awaited.answer(lambda: None)

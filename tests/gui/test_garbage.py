"""A Qt object that dies on another thread than the window's crashes the program at its timer's next tick."""

import gc
import threading
import weakref
from contextlib import closing

import pytest

from gui.background.threads import Jobs


class Litter:
    def __init__(self, deaths, in_a_cycle):
        self.cycle = self if in_a_cycle else None
        weakref.finalize(self, lambda: deaths.append(threading.current_thread()))

    def unused(self, *_):
        pass


@pytest.fixture
def jobs(qapp):
    usual = gc.get_threshold()
    gc.set_threshold(700)
    with closing(Jobs()) as made:
        yield made
    gc.set_threshold(*usual)


def test_a_thread_that_outlasts_a_job_collects_nothing(jobs, qtbot):
    """So does the one that reads from the worker process, after a Cancel."""
    deaths, kept = [], []
    jobs.start(lambda _: None, kept.append, print)
    qtbot.waitUntil(lambda: jobs.idle)
    Litter(deaths, in_a_cycle=True)
    (reader := threading.Thread(target=lambda: kept.extend([] for _ in range(5000)))).start()
    reader.join()
    qtbot.waitUntil(lambda: bool(deaths))
    assert deaths == [threading.main_thread()]


def test_what_only_a_job_holds_is_let_go_on_the_windows_thread(jobs, qtbot):
    deaths, leave = [], threading.Event()
    jobs.start(lambda _: leave.wait(), lambda _: None, Litter(deaths, in_a_cycle=False).unused)
    leave.set()
    qtbot.waitUntil(lambda: bool(deaths))
    assert deaths == [threading.main_thread()]


def test_closing_one_window_leaves_another_in_charge(jobs):
    with closing(Jobs()) as other:
        for each in jobs, other:
            each.start(lambda _: None, print, print)
    assert not gc.isenabled()
    jobs.close()
    assert gc.isenabled()

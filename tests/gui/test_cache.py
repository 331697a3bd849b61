"""What panels ask for again is worked out once."""

import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from engine.errors import Cancelled
from gui.model.cache import SingleFlightCache


def cancelled(share, doing):
    raise Cancelled


def test_the_least_recently_asked_for_is_forgotten():
    kept, made = SingleFlightCache(2), []
    for key in "abacab":
        kept.get(key, lambda _, key=key: made.append(key))
    assert made == list("abcb")


def test_cancelled_work_that_nobody_awaits_stops_and_is_not_kept():
    kept = SingleFlightCache(1)
    with pytest.raises(Cancelled):
        kept.get("day", lambda progress: progress(0.5, ""), cancelled)
    assert kept.get("day", lambda _: "afresh") == "afresh"


def test_cancelled_work_goes_on_for_another_who_awaits_it():
    kept, begun, awaited = SingleFlightCache(1), threading.Event(), threading.Event()

    def work(progress):
        begun.set()
        assert awaited.wait(30)
        progress(0.5, "")
        return "first"

    with ThreadPoolExecutor() as pool:
        pool.submit(kept.get, "day", work, cancelled)
        assert begun.wait(30)
        assert kept.get("day", lambda _: "second", lambda *_: awaited.set()) == "first"

from engine.progress import EtaEstimator


def said(*readings):
    """Each reading is the time in seconds and the steps left."""
    clock = iter(seconds for seconds, _ in readings)
    pace = EtaEstimator(lambda: next(clock))
    return [pace.time_left(left) for _, left in readings]


def test_the_time_left_follows_the_pace_so_far():
    assert said((100, 720), (101, 719), (110, 715), (200, 30), (1500, 40), (1510, 30)) == [
        "",
        "",
        "about 24 minutes",  # 2 s a step
        "",
        "about 1 minute",
        "about 1 minute",
    ]


def test_long_work_is_told_in_hours_and_no_step_gives_no_pace():
    assert said((0, 8760), (5, 8760), (20, 8750)) == ["", "", "about 5 hours"]

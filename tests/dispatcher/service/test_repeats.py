from dispatcher.service.repeats import MAX_REMEMBERED, QUIET_S, RepeatFilter


def test_a_mistake_is_admitted_once_in_a_while_for_each_sender():
    repeats = RepeatFilter()
    assert repeats.admits("AGV1", "soc: not 85", 0)
    assert not repeats.admits("AGV1", "soc: not 84.5", QUIET_S - 1)
    assert repeats.admits("AGV2", "soc: not 85", QUIET_S - 1)
    assert repeats.admits("AGV1", "soc: is missing", QUIET_S - 1)
    assert repeats.admits("AGV1", "soc: not 84", QUIET_S)
    assert repeats.admits("AGV1", "soc: not 84", 0), "the clock was set back"


def test_the_oldest_mistake_is_forgotten_first():
    repeats = RepeatFilter()
    for number in range(MAX_REMEMBERED + 1):
        repeats.admits(f"AGV{number}", "wrong", 0)
    assert not repeats.admits("AGV1", "wrong", 0)
    assert repeats.admits("AGV0", "wrong", 0)

"""When a low `seq` is late, and when it is the next vessel's."""

from dataclasses import replace

import pytest

from solver.model.sequences import SeqCount, as_listed
from tests.support.builders import paced


def timed(seqs, first_at):
    return [paced(seq, earliest=first_at + 90 * number) for number, seq in enumerate(seqs)]


def untimed(*seqs):
    return [paced(seq) for seq in seqs]


@pytest.mark.parametrize(
    ("tasks", "expected"),
    [
        (untimed(30, 10, 20, 1), [[1, 10, 20, 30]]),
        (untimed(41, 42, 43, 1, 2), [[41, 42, 43], [1, 2]]),
        (untimed(4, 5, 6, 1, 2, 3), [[1, 2, 3, 4, 5, 6]]),
        (untimed(1, 1, 2, 2), [[1, 1, 2, 2]]),
        (untimed(1, 2, 3, 1, 2, 3, 4), [[1, 2, 3], [1, 2, 3, 4]]),
        (untimed(10, 20, 10, 20, 30), [[10, 20], [10, 20, 30]]),
        (untimed(1, 44, 45, 1, 2, 46, 3), [[1, 44, 45, 46], [1, 2, 3]]),
        (timed((8, 7, 6, 5, 4, 3, 2, 1), 0), [[1, 2, 3, 4, 5, 6, 7, 8]]),
        (timed((1,), 5000) + timed((2, 3), 0), [[1, 2, 3]]),
        (timed((1, 2), 7200) + timed((41, 42), 0), [[41, 42], [1, 2]]),
        (timed((1, 2), 7200) + untimed(41, 42), [[41, 42], [1, 2]]),
        (timed((1, 2), 7200) + timed((1, 2, 3), 0), [[1, 2, 3], [1, 2]]),
        (timed((1, 2, 3), 0) + timed((1, 2, 3, 4), 200), [[1, 2, 3], [1, 2, 3, 4]]),
    ],
)
def test_seq_starts_again_only_on_clear_evidence(tasks, expected):
    named = [replace(one, id=str(number)) for number, one in enumerate(tasks)]
    assert [[one.seq for one in part] for part in as_listed(named, 0.0)] == expected


@pytest.mark.parametrize(
    ("passed", "seq", "vessel"), [(6, 5, 0), (3, 1, 0), (41, 1, 1), (41, 20, 1), (41, 47, 0)]
)
def test_a_seq_far_under_the_one_that_the_crane_took_last_is_the_next_vessels(passed, seq, vessel):
    assert SeqCount(lowest=2, highest=46, passed=passed).admit(seq)[1] == vessel

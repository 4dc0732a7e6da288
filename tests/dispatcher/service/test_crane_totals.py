from dispatcher.service.crane_totals import CraneTotals
from dispatcher.state.crane_status import CraneStatus

UNKNOWN = dict.fromkeys(("moves_per_hour", "waiting", "cycle_s", "spread_s", "forecast"))


def status(queue, moves, wait_s):
    return CraneStatus(
        queue=queue, crane="QC1", open_moves=1, moves=moves, wait_s={"block": wait_s}, **UNKNOWN
    )


def test_a_crane_s_totals_start_at_zero_and_outlast_its_queues():
    totals, seen = CraneTotals(), []
    totals.start_from([status("stored", 500, 900)])
    for statuses in (
        [status("stored", 500, 900)],
        [status("stored", 502, 910), status("next", 3, 5)],
        [status("next", 4, 5)],
        [status("next", 1, 2)],  # the name was forgotten and used again
    ):
        totals.add(statuses)
        seen.append((totals.moves["QC1"], totals.wait_s["QC1", "block"]))
    assert seen == [(0, 0), (5, 15), (6, 15), (7, 17)]

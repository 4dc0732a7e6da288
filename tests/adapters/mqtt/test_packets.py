"""Splitting a stream into packets, and noticing that some are missing."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from adapters.mqtt import packets
from adapters.mqtt.drops import LEAST_RUN, DropDetector

KEPT = 300
sizes = st.sampled_from([0, 1, 127, 128, KEPT, KEPT + 1, 2 * KEPT, 16_384])


@given(st.lists(sizes, max_size=6), st.lists(st.integers(1, 700), min_size=1, max_size=8))
def test_packets_are_the_same_however_the_stream_is_cut(sizes, cuts):
    bodies = [bytes((number + at) % 256 for at in range(size)) for number, size in enumerate(sizes)]
    stream, splitter, found = b"".join(packets.join(0x30, body) for body in bodies), packets.Splitter(), []
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(packets, "LARGEST_KEPT", KEPT)
        while stream:
            for cut in cuts:
                found += splitter.split(stream[:cut])
                stream = stream[cut:]

    assert found == [(0x30, body[:KEPT], len(body)) for body in bodies]


@pytest.mark.parametrize(
    ("ids", "gaps"),
    [
        ([*range(1, 2000), 2500, 2501, 2600], 2),
        ([*range(64_000, 65_536), 1, 2], 0),
        ([*range(64_000, 65_535), 1, 2], 0),  # as RabbitMQ wraps
        ([1, 2, *[0] * 2000, 9], 1),  # behind a flood at QoS 0
        ([1, 1, *[0] * 2000, 9], 0),
        ([*range(1, LEAST_RUN + 1), 5000], 0),  # a queue that overflowed while we were away: nothing to fetch
        ([*range(1, 2000), 1, 2, 2000], 0),  # a broker that reuses the lowest free id
        (list(range(1, 9000, 3)), 0),  # one that shares its ids among clients
    ],
)
def test_a_gap_counts_only_after_a_long_run_of_ids(ids, gaps):
    detector = DropDetector()
    for packet_id in ids:
        detector.note(packet_id)

    assert detector.gaps == gaps

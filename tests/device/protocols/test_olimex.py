import pytest

from device.protocols import make_decoder
from tests.standins.frames import cut, decode, noise, olimex_packet, timeline

VALUES = noise(600, 6, 1024)
PACKETS = [olimex_packet(number, row) for number, row in enumerate(VALUES)]
FIRST = VALUES[:, :1].tolist()


@pytest.mark.parametrize("chunk", [1, 16, 20_000])
def test_losses_and_cut_packets_are_exact_gaps_and_line_ends_are_skipped(chunk):
    data = b"\r\n".join([*PACKETS[:100], *PACKETS[300:400]]) + PACKETS[400][:15]
    decoder, spans = decode("olimex", cut(data + b"".join(PACKETS[401:]), chunk))
    assert timeline(spans) == FIRST[:100] + ["gap"] * 200 + FIRST[300:400] + ["gap"] + FIRST[401:]
    assert decoder.skipped_bytes == 2 * 199 + 15


def test_a_damaged_or_stuck_counter_is_no_loss():
    counters = [0, 1, 2, 131, 4, 5, 0, 0, 0, 0, 1, 2]
    _, spans = decode("olimex", map(olimex_packet, counters, VALUES))
    assert timeline(spans) == FIRST[:12]


def test_the_hosts_clock_tells_how_often_the_counter_went_round():
    decoder = make_decoder("olimex")
    decoder.feed(b"".join(PACKETS[:10]), 0.04)
    decoder.interrupt(0.04)
    assert timeline(decoder.feed(PACKETS[590], 2.4)) == ["gap"] * 580 + [FIRST[590]]

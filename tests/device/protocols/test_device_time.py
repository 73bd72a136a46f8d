"""Polar and Movesense, whose gaps come from timestamps."""

import struct

import pytest

from device.errors import LinkError
from device.protocols import Settings, make_decoder
from device.protocols.movesense import REFERENCE
from tests.standins.frames import decode, movesense_packet, notices, polar_frame, timeline


def polar(packets, rate_hz=130.0):
    return [polar_frame(10**17 + round(73e9 * n / rate_hz), [-n] * 73) for n in packets]


def movesense(packets, first_ms=0):
    return [movesense_packet(REFERENCE, first_ms + int(31.25 * n), [n] * 16) for n in packets]


@pytest.mark.parametrize("rate_hz", [129.5, 130.17, 130.5])
def test_a_polars_gap_is_counted_at_the_rate_it_really_keeps(rate_hz):
    _, spans = decode("polar", polar([*range(10), *range(110, 120)], rate_hz))
    entries = timeline(spans)
    assert (entries.count("gap"), len(entries), entries[-1]) == (7300, 120 * 73, [-119])


def test_doubled_notifications_are_dropped_and_a_clock_that_goes_back_is_a_restart():
    _, spans = decode("polar", polar([50, 50, 51, 50, 51, 52, 3, 4]))
    assert timeline(spans)[::73] == [[-50], [-51], [-52], [-3], [-4]]
    assert len(notices(spans)) == 1


def test_compressed_foreign_and_cut_polar_frames_are_skipped():
    (frame,) = polar([0])
    assert (
        decode("polar", [frame[:9] + b"\x80" + frame[10:], b"\2" + frame[1:], frame[:20]])[1] == []
    )


def test_a_polar_that_is_streaming_already_has_not_refused():
    decoder = make_decoder("polar")
    decoder.reply(bytes.fromhex("f0 02 00 06 00"))
    with pytest.raises(LinkError, match="ended its stream"):
        decoder.reply(bytes.fromhex("01 00"))


def test_a_movesenses_jitter_and_wrap_are_no_gap_but_a_lost_packet_is():
    packets = [n for n in range(400) if n not in (1, 200, 201)]
    _, spans = decode("movesense", movesense(packets, 2**32 - 1000))
    entries = timeline(spans)
    assert (entries.count("gap"), len(entries), notices(spans)) == (48, 6400, [])


def test_a_split_movesense_payload_is_joined_and_an_orphan_is_dropped():
    packet = movesense_packet(REFERENCE, 0, range(64))
    rest = bytes([3, REFERENCE]) + packet[152:]
    _, spans = decode("movesense", [rest, packet[:152], rest])
    assert timeline(spans) == [[pytest.approx(n * 0.381469726563)] for n in range(64)]


@pytest.mark.parametrize("order", ["<", ">"])
def test_a_movesenses_refusal_is_read_in_either_byte_order(order):
    with pytest.raises(LinkError, match="status 507"):
        decode("movesense", [struct.pack(f"{order}BBH", 1, REFERENCE, 507)])


@pytest.mark.parametrize(("after_reboot_s", "restarts"), [(589, 0), (8.8, 1), (9000, 1)])
def test_a_jump_of_the_devices_clock_is_checked_against_the_hosts(after_reboot_s, restarts):
    decoder = make_decoder("movesense", Settings(live=True))
    spans = decoder.feed(*movesense([0]), 0) + decoder.interrupt(0)
    spans += decoder.feed(*movesense([0], int(1000 * after_reboot_s)), 589)
    assert timeline(spans).count("gap") / 512 == pytest.approx(589, abs=0.1)
    assert len(notices(spans)) == restarts


@pytest.mark.parametrize("rate_hz", [128, 130.17, 131])
def test_a_polars_drift_does_not_shift_its_times_or_touch_its_beats(rate_hz):
    beat = [0] * 30 + [300, 900, 400] + [0] * 40
    packets = [*range(3000), *range(9000, 9100)]
    frames = [polar_frame(round(73e9 * n / rate_hz), beat) for n in packets]
    decoder, spans = decode("polar", frames)
    assert decoder.samples / 130 == pytest.approx(9100 * 73 / rate_hz, abs=0.6)
    assert timeline(spans).count([900]) == len(packets)

"""Each decoder against published bytes, whose comments give the values in them."""

import ast
import re

import pytest

from device.errors import LinkError
from device.protocols import make_decoder
from device.protocols.movesense import REFERENCE
from tests.standins.frames import bitalino_frame, decode, timeline


@pytest.fixture
def published(shared):
    def read(name):
        text = (shared / "reference" / "captures" / f"{name}.hex").read_text()
        packets = [bytes.fromhex(line) for line in text.splitlines() if line[:1] not in ("#", "")]
        lists = re.findall(r"(?:uV|channels|analog)=(\[.*?\])", text)
        return packets, [ast.literal_eval(values) for values in lists]

    return read


def test_polar_frames(published):
    packets, values = published("polar_h10_ecg_real")
    assert timeline(decode("polar", packets)[1]) == [[uv] for frame in values for uv in frame]


def test_polar_replies(published):
    features, small_mtu, settings, bad_parameter, accepted = published("polar_h10_control_real")[0]
    decoder = make_decoder("polar")
    for reply in (features, settings, accepted):
        decoder.reply(reply)
    for reply, words in ((small_mtu, "MTU"), (bad_parameter, "parameter")):
        with pytest.raises(LinkError, match=words):
            decoder.reply(reply)


def test_movesense_microvolts(published):
    (payload,), (values,) = published("movesense_ecg_mv_real")
    _, spans = decode("movesense", [bytes([2, REFERENCE]) + payload], rate_hz=200)
    assert timeline(spans) == [[uv] for uv in values]


def test_olimex_packets(published):
    packets, values = published("olimex_p2_stream")
    assert timeline(decode("olimex", packets, channels=tuple(range(6)))[1]) == values


def test_olimex_dirty_start_has_no_false_gap(published):
    entries = timeline(decode("olimex", published("olimex_p2_dirty_start")[0])[1])
    assert (entries[0], entries[-4:]) == ([0x205], [[512]] * 4)
    assert "gap" not in entries


def test_bitalino_frames(published):
    for frame, values in zip(*published("bitalino_synthetic"), strict=True):
        # A frame on its own is never believed, so more of the sequence follows it.
        following = [bitalino_frame((frame[-1] >> 4) + n, values) for n in range(1, 6)]
        _, spans = decode("bitalino", [frame, *following], channels=tuple(range(len(values))))
        assert timeline(spans) == [values[:4] + [v * 1023 // 63 for v in values[4:]]] * 6

import pytest
from hypothesis import given
from hypothesis import strategies as st

from device.errors import InputError, UsageError
from device.protocols import Settings, make_decoder
from device.protocols.patch import encode
from tests.standins.frames import cut, decode, noise, notices, patch_frame, patch_frames, timeline

COUNTS = noise(20 * 32)


def test_the_published_example_is_encoded_and_decoded():
    frame = bytes.fromhex("ec 51 01 06 00 02 00 00 00 f8 7f 00 f0 ff ce 16")
    assert encode([(2048, 2047), (0, 4095)], index=512) == frame
    assert timeline(decode("patch", [frame])[1]) == [[2048, 2047], [0, 4095]]


@pytest.mark.parametrize("pairs", [1, 5, 32, 78])
def test_the_encoder_agrees_with_a_plain_one_across_the_wrap(pairs):
    assert encode(COUNTS, 2**32 - 99, pairs) == b"".join(patch_frames(COUNTS, 2**32 - 99, pairs))


FATES = ["intact", "intact", "lost", "flipped", "cut", "repeated", "after text", "after unknown"]


@given(
    st.lists(st.tuples(st.sampled_from(FATES), st.integers(1, 847)), min_size=18, max_size=18),
    st.sampled_from([0, 77_777, 2**32 - 300]),
    st.integers(1, 400),
)
def test_every_intact_frame_is_kept_and_the_rest_is_an_exact_gap(fates, index, chunk):
    frames = patch_frames(COUNTS, index)
    data, expected = frames[7][40:], []
    for number, (fate, where) in enumerate([("intact", 1), *fates, ("intact", 1)]):
        frame = frames[number]
        flipped = (int.from_bytes(frame) ^ 1 << where).to_bytes(len(frame))
        data += {
            "intact": frame,
            "lost": b"",
            "flipped": flipped,
            "cut": frame[: where % 100],
            "repeated": frame + frame,
            "after text": b"boot v1.2\r\n\xec\x51\x01\xe7" + frame,
            "after unknown": patch_frame(5, [(1, 2)], kind=9) + frame,
        }[fate]
        rows = COUNTS[32 * number : 32 * number + 32].tolist()
        expected += ["gap"] * 32 if fate in ("lost", "flipped", "cut") else rows
    decoder, spans = decode("patch", cut(data, chunk))
    assert timeline(spans) == expected
    assert (decoder.samples, notices(spans)) == (640, [])


@pytest.mark.parametrize("index", [0, 5000, 2**30])
def test_a_jump_back_or_an_absurd_one_is_a_restart_without_a_gap(index):
    frames = patch_frames(COUNTS[:320], 9000) + patch_frames(COUNTS[320:], index)
    _, spans = decode("patch", frames)
    assert timeline(spans) == COUNTS.tolist()
    assert ["restarted at 0.6 s" in text for text in notices(spans)] == [True]


def test_a_restart_during_an_outage_takes_the_hosts_time():
    decoder = make_decoder("patch")
    decoder.feed(patch_frame(9000, COUNTS[:32]), 1.0)
    decoder.interrupt(1.0)
    assert timeline(decoder.feed(patch_frame(0, COUNTS[:32]), 3.0)).count("gap") == 1024 - 32


def test_a_channel_is_chosen_by_name():
    decoder, spans = decode("patch", patch_frames(COUNTS), channels=("ecg2",))
    assert (decoder.format.names, timeline(spans)) == (("ECG2",), COUNTS[:, 1:].tolist())


def test_what_a_frame_cannot_hold_is_refused():
    with pytest.raises(InputError, match="12 bits"):
        encode([(0, 4096)])
    with pytest.raises(UsageError, match="always runs at 512"):
        make_decoder("patch", Settings(rate_hz=250))

import numpy as np
import pytest

from device.errors import UsageError
from device.protocols import Settings, make_decoder
from tests.standins.frames import bitalino_frame, cut, decode, noise, timeline


@pytest.mark.parametrize("width", range(1, 7))
@pytest.mark.parametrize("chunk", [1, 999])
def test_frames_are_found_after_a_start_in_mid_frame_and_a_loss(width, chunk):
    values = noise(60, width, 1024)
    values[:, 4:] >>= 4
    frames = [bitalino_frame(number, row) for number, row in enumerate(values)]
    data = b"".join(frames[:20] + frames[25:])[1:]
    _, spans = decode("bitalino", cut(data, chunk), channels=tuple(range(width)))
    values[:, 4:] = values[:, 4:] * 1023 // 63
    assert timeline(spans) == values[1:20].tolist() + ["gap"] * 5 + values[25:].tolist()


def test_garbage_in_place_of_many_frames_keeps_its_length():
    frames = [bitalino_frame(number, [512]) for number in range(80)]
    _, spans = decode("bitalino", [*frames[:20], bytes(3 * 37), *frames[57:]])
    assert timeline(spans) == [[512]] * 20 + ["gap"] * 37 + [[512]] * 23


def test_zeros_and_random_bytes_are_never_frames():
    data = bytes(1000) + noise(100_000, 1, 256).astype("u1").tobytes()
    assert decode("bitalino", [data])[1] == []


def test_the_commands_follow_the_rate_and_the_channels():
    everything = make_decoder("bitalino", Settings(100, channels=tuple(range(6))))
    assert everything.start_commands[1:] == (b"\x83", b"\xfd")
    with pytest.raises(UsageError, match="100 or 1000"):
        make_decoder("bitalino", Settings(500))


def test_a_replay_can_choose_among_the_channels_that_were_streamed():
    frames = [bitalino_frame(number, [100, 900]) for number in range(8)]
    _, spans = decode("bitalino", frames, channels=("A3",), streamed=("A1", "A3"))
    assert timeline(spans) == [[900]] * 8


def arriving(numbers, delay_s=lambda number: 0):
    """A timeline of frames that come ten at a time, up to 4 ms late."""
    decoder, spans = make_decoder("bitalino", Settings(live=True)), []
    random, now_s = np.random.default_rng(0), 0
    for group in cut(numbers, 10):
        now_s = max(now_s, group[-1] / 1000 + random.uniform(0, 0.004) + delay_s(group[-1]))
        spans += decoder.feed(b"".join(bitalino_frame(n, [n % 1000]) for n in group), now_s)
    return timeline(spans + decoder.finish())


@pytest.mark.parametrize("lost", [3, 2003, 1600])
def test_times_of_arrival_settle_how_often_the_sequence_went_round(lost):
    numbers = [*range(1000), *range(1000 + lost, 2000 + lost)]
    kept = [[n] for n in range(1000)], [[n % 1000] for n in numbers[1000:]]
    assert arriving(numbers) == kept[0] + ["gap"] * lost + kept[1]


@pytest.mark.parametrize("lost", [0, 3])
def test_frames_that_are_held_up_and_then_catch_up_are_not_lost(lost):
    numbers = [*range(1000), *range(1000 + lost, 5000)]
    entries = arriving(numbers, lambda n: (n >= 1000) * max(3000 - n, 0) / 1500)
    assert (entries.count("gap"), len(entries)) == (lost, 5000)

import pytest

from device.errors import InputError
from tests.standins.frames import cut, decode, noise, timeline

COUNTS = noise(200)
DATA = COUNTS.astype("<u2").tobytes()


@pytest.mark.parametrize("chunk", [1, 7, 800])
def test_values_are_read_however_the_bytes_are_cut(chunk):
    assert timeline(decode("raw", cut(DATA, chunk))[1]) == COUNTS.tolist()


def test_a_value_beyond_12_bits_in_a_file_is_named():
    with pytest.raises(InputError, match=r"Sample 200 is 4096, beyond 12 bits.*--adc"):
        decode("raw", [DATA + b"\0\0\0\x10"])


def test_names_list_the_columns_and_a_negative_range_means_signed():
    counts = noise(50, 3) - 2048
    settings = {"channels": ("I", "II", "III"), "adc": (-2048, 2047), "rate_hz": 250}
    decoder, spans = decode("raw", [counts.astype("<i2").tobytes()], **settings)
    assert (decoder.format.names, timeline(spans)) == (("I", "II", "III"), counts.tolist())


@pytest.mark.parametrize("chunk", [1, 800])
def test_a_link_that_slips_by_bytes_finds_its_place_again(chunk):
    _, spans = decode("raw", cut(DATA[3:400] + b"\xff\xff\xff" + DATA[400:], chunk), live=True)
    assert timeline(spans) == [*COUNTS[1:100].tolist(), "gap", *COUNTS[100:].tolist()]

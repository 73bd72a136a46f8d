import pytest

from device.errors import UsageError
from device.protocols import Settings, make_decoder
from device.simulated_ecg import simulated_counts
from tests.standins.frames import cut, decode, notices, timeline

VALUES = (simulated_counts(1)[:200] // 4).tolist()
FIRST = [row[:1] for row in VALUES]


def text(form, rows=VALUES):
    return "".join(form.format(*row, ms=1000 + 4 * n) for n, row in enumerate(rows)).encode()


@pytest.mark.parametrize("chunk", [1, 9999])
@pytest.mark.parametrize(
    ("heading", "form", "names", "expected"),
    [
        (b"", "{0}\r\n", ("ECG",), FIRST),
        (b"\xef\xbb\xbf", "{0}.00\r", ("ECG",), FIRST),
        (b"AD8232 is starting up...\r\n\r\n", "{0} {1} \n", ("ECG1", "ECG2"), VALUES),
        (b"left,right\n", "{0},{1}\n", ("left", "right"), VALUES),
        (b"", "lead I:{0},\tlead II: {1}\n", ("lead I", "lead II"), VALUES),
        (b"ecg,lead off\n", "{0},0\n", ("ecg",), FIRST),
        (b"", "ECG no filter:{0}\n", ("ECG no filter",), FIRST),
        (b"", "ecg:{0},bpm:71.5\n", ("ecg",), FIRST),
        (b"", "{ms}\t{0}\n", ("ECG2",), FIRST),
    ],
)
def test_each_form_of_line_is_read(heading, form, names, expected, chunk):
    decoder, spans = decode("lines", cut(heading + text(form), chunk), rate_hz=250)
    assert (decoder.format.names, timeline(spans)) == (names, expected)


@pytest.mark.parametrize("chunk", [1, 9999])
def test_lead_off_takes_time_a_garbled_line_is_missing_and_a_message_is_neither(chunk):
    lines = text("{0}\r\n")
    data = b"2\r\n" + lines + b"!\r\n!\r\n5\xff2\r\nnan\r\n1,2\r\nBattery low\r\n" + lines + b"51"
    _, spans = decode("lines", cut(data, chunk), rate_hz=250)
    assert timeline(spans) == FIRST + ["off"] * 2 + ["gap"] * 3 + FIRST


@pytest.mark.parametrize(
    ("line", "expected"),
    [(b"512\n", (0, 1023)), (b"2048\n", (0, 4095)), (b"0.5\n", None), (b"-3\n", None)],
)
def test_whole_numbers_suggest_where_the_rails_are(line, expected):
    assert decode("lines", [line * 99], rate_hz=250)[0].format.header_range == (expected,)


def test_an_endless_line_is_not_kept():
    decoder = make_decoder("lines", Settings(250))
    for _ in range(100):
        decoder.feed(b"7" * 10_000)
    assert decoder.held_bytes < 1000


def timed(lines, seconds_for):
    decoder, spans, now_s = make_decoder("lines"), [], 0.0
    for line in lines:
        now_s += seconds_for(line)
        spans += decoder.feed(line, now_s // 0.016 * 0.016)  # as a USB adapter batches them
    return decoder, spans


@pytest.mark.parametrize("rate_hz", [100, 250, 333.3])
def test_the_rate_is_measured_and_no_line_is_lost_meanwhile(rate_hz):
    decoder, spans = timed(text("{0}\r\n").splitlines(True) * 7, lambda _: 1 / rate_hz)
    assert decoder.format.rate_hz == pytest.approx(rate_hz, rel=0.002)
    assert timeline(spans) == FIRST * 7
    assert "give --rate" in notices(spans)[0]


def test_a_pause_while_the_board_boots_does_not_spoil_the_rate():
    pauses = iter([0.004] * 200 + [2] + [0.004] * 1199)
    decoder, _ = timed(text("{0}\n").splitlines(True) * 7, lambda _: next(pauses))
    assert decoder.format.rate_hz == 250


def test_a_link_that_breaks_before_the_rate_is_known_is_no_error():
    decoder = make_decoder("lines")
    assert decoder.feed(text("{0}\n"), 0.1) + decoder.interrupt(0.1) == []


def test_a_sketch_paced_by_9600_baud_keeps_true_time_though_it_starts_with_leads_off():
    decoder, spans = timed([b"!\r\n"] * 1600 + [b"512\r\n"] * 192, lambda line: len(line) / 960)
    assert decoder.format.rate_hz == pytest.approx(192, abs=0.5)
    assert timeline(spans).count("off") == pytest.approx(5 * 192, abs=2)


def test_a_file_of_lines_needs_a_rate():
    with pytest.raises(UsageError, match="--rate"):
        decode("lines", [text("{0}\n")])


def test_an_outage_is_a_gap_by_the_hosts_clock_and_the_torn_lines_are_dropped():
    decoder = make_decoder("lines", Settings(250))
    spans = decoder.feed(text("{0}\n") + b"5", 1.0) + decoder.interrupt(1.0)
    spans += decoder.feed(b"12\n512\n", 3.0)
    assert timeline(spans) == FIRST + ["gap"] * 499 + [[512]]


@pytest.mark.parametrize("chunk", [1, 9999])
@pytest.mark.parametrize(
    "words",
    [
        "ECG lead error! check the electrodes",
        "Leads off!",
        "Lead 2 off",
        "LO+",
        "Leads off: 1",
        "1234,electrode not connected",
        "Electrodos desconectados",
        "Elektrody odpojeny",
        "导联脱落",
    ],
)
def test_words_about_the_leads_in_place_of_samples_are_lead_off_and_are_quoted(words, chunk):
    data = text("{0}\n") + f"{words}\r\n".encode() * 90 + text("{0}\n")
    _, spans = decode("lines", cut(data, chunk), rate_hz=250)
    assert timeline(spans) == FIRST + ["off"] * 90 + FIRST
    assert notices(spans) == [f'The device says "{words}".']


@pytest.mark.parametrize("words", ["Leads connected", "Leads off: 0", "Leads off!", "Battery low"])
def test_words_beside_the_samples_take_no_time(words):
    _, spans = decode("lines", [text("{0}\n") + text(f"{words}\n{{0}}\n")], rate_hz=250)
    assert timeline(spans) == FIRST * 2


def test_other_words_in_place_of_samples_are_missing_time():
    _, spans = decode("lines", [text("{0}\n"), *[b"ADC timeout\n"] * 50, b"5\n"], rate_hz=250)
    assert timeline(spans) == FIRST + ["gap"] * 50 + [[5]]


def test_a_file_that_begins_with_words_keeps_their_time_and_all_its_columns():
    _, spans = decode("lines", cut(b"Leads off\n" * 500 + text("{0},{1}\n"), 99), rate_hz=250)
    assert timeline(spans) == ["off"] * 500 + VALUES
    assert timeline(decode("lines", [b"Leads off\n" * 500], rate_hz=250)[1]) == ["off"] * 500


@pytest.mark.parametrize("rate_hz", [250, None])
@pytest.mark.parametrize("before", [0, 1000])
@pytest.mark.parametrize("every_s", [0.001, 0.004, 0.1, 4, 8])
def test_on_a_link_words_at_any_pace_take_their_true_time(every_s, before, rate_hz):
    samples = text("{0}\n").splitlines(True) * 5
    script = [(line, 0.004) for line in samples[:before]]
    script += [(b"Leads off!\n", every_s)] * round(8 / every_s)
    script += [(line, 0.004) for line in samples]
    decoder, spans, now_s = make_decoder("lines", Settings(rate_hz, live=True)), [], 0.0
    for line, pause_s in script:
        spans += decoder.feed(line, now_s)
        now_s += pause_s
    entries = timeline(spans)
    assert entries.count("off") == pytest.approx(2000, abs=3)
    assert (entries[-999:], entries.count("gap")) == ((FIRST * 5)[1:], 0)


def test_a_printed_unit_is_the_devices_word_and_a_given_one_the_users():
    data = [b"4 ms, 1.2e-04 V\n", b"8 ms, -0.5V\n"] * 40
    decoder, spans = decode("lines", data, rate_hz=250)
    assert timeline(spans)[:2] == [[1.2e-4], [-0.5]]
    assert (decoder.format.mv_per_step, decoder.format.scale_given) == ((1000,), False)
    for given in ({"unit": "uV"}, {"uv_per_count": 1}):
        format = decode("lines", data, rate_hz=250, **given)[0].format
        assert (format.mv_per_step, format.scale_given) == ((0.001,), True)

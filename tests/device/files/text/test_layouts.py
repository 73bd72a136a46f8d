import bz2
import contextlib
import datetime
import gzip
import lzma

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from device.errors import InputError
from device.files.text import decoding
from tests.device.files.reading import counts, damaged

COUNTS = counts(600, 2)
MILLIVOLTS = (COUNTS - 2000) / 1000
PLAIN = ["time,ecg", *(f"{n / 250},{a}" for n, a in enumerate(COUNTS[:, 0]))]


def rows(form):
    """`form` may use the row n, the time t at 250 Hz, the counts a and b, and millivolts x, y."""
    return [
        form.format(n=n, t=n / 250, ms=4 * n, a=a, b=b, x=x, y=y, seq=n % 16, bit=n // 90 % 2)
        for n, ((a, b), (x, y)) in enumerate(zip(COUNTS, MILLIVOLTS, strict=True))
    ]


@given(
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252", "cp850"]),
    st.sampled_from([",", ", ", ";", " ; ", "\t", "|", " ", "   "]),
    st.sampled_from(".,"),
    st.sampled_from(["\n", "\r\n", "\r", "\n\n", "\r\r\n"]),
    st.sampled_from(["{}", '"{}"']),
    st.sampled_from([[], ["Übung 3"], ["# made by a logger", "", "Patient: 12"]]),
    st.sampled_from([bytes, gzip.compress, bz2.compress, lambda b: lzma.compress(b, preset=0)]),
)
def test_any_spelling_reads_the_same(read_text, encoding, mark, decimal, end, quote, title, pack):
    quote = '"{}"' if decimal in mark else quote
    cells = [row.replace(".", decimal).split() for row in rows("{t} {x} {y}")]
    table = [["Zeit", "I", "II"], ["s", "µV", "µV"], *cells]
    text = end.join(title + [mark.join(map(quote.format, row)) for row in table])
    reading = read_text(pack(text.encode(encoding)))
    np.testing.assert_array_equal(reading.samples, MILLIVOLTS)
    format = reading.format
    assert (format.rate_hz, format.names, format.mv_per_step) == (250, ("I", "II"), (0.001,) * 2)


@pytest.mark.parametrize(
    ("header", "form", "names", "expected"),
    [
        ("", "{t},{a},{b}", "ECG1,ECG2", COUNTS),
        ("", "{t:.18e} {x:.18e} {y:.18e}", "ECG1,ECG2", MILLIVOLTS),
        ("# fs=250, gain=6", "{a},{b}", "ECG1,ECG2", COUNTS),
        ("# fs=250\n# n a b", "{n:6} {a:6} {b:6} ", "a,b", COUNTS),
        ("Abtastrate;0,25 kHz", "{seq};{bit};{a};0;{b}", "ECG1,ECG2", COUNTS),
        ("Sampling interval: 4 ms\n,0,1", "{n},{a},{b}", "ECG1,ECG2", COUNTS),
        ("ECG at 250 Hz\nNotch 50 Hz\n0,1", "{x},{y}", "ECG1,ECG2", MILLIVOLTS),
        ("ACC rate: 100 Hz\nECG rate: 250 Hz", "{a}", "ECG", COUNTS),
        ("Sample Rate\t250\nUnit\tmV\n", "{x}", "ECG", MILLIVOLTS),
        ('{\n "sampleRate": 250,\n "columns": ["ax", "ecg"]\n}', "{b},{a}", "ecg", COUNTS),
        ("time_ms,acc_x,ECG,hr,status", "{ms},{y},{a},{b},ok", "ECG", COUNTS),
        ("millis,value,marker,", "{ms},{a},,", "value", COUNTS),
        ("time,ecg,hr,rr", "{t},{a}", "ecg", COUNTS),
        ("t,ECG1,ECG2", "{t},{a},0", "ECG1,ECG2", COUNTS * [1, 0]),
        ("'sample #','MLII','V5'\n# rate 250", "{n},{a},{b}", "MLII,V5", COUNTS),
        ("'Elapsed time','V5'\n'hh:mm:ss.mmm','mV'", "'0:{t:06.3f}',{x}", "V5", MILLIVOLTS),
        ("Time (s)  Lead II (mV)", "{t}  {x}", "Lead II", MILLIVOLTS),
        ('"t" "ecg"', '"{n}" {t} {a}', "ecg", COUNTS),
        ('time;"ECG\n(mV)"', "{t};{x}", "ECG", MILLIVOLTS),
        ('"time,ecg"', '"{t},{a}"', "ecg", COUNTS),
        ("time;ecg", "{t};{a:,}.0", "ecg", COUNTS),
        ("", "time:{t},ecg:{a},bpm:{b}", "ecg", COUNTS),
        ("", '{{"t": {t}, "ecg": {a}}}', "ecg", COUNTS),
        ("", "09:15:{t:06.3f} -> ECG: {x} mV", "ECG", MILLIVOLTS),
        ("Date,Time,ECG", "04.03.2025,09:15:{t:06.3f},{a}", "ECG", COUNTS),
        ("t,value,x,y,z", "{t},{a},{x},{y},{b}", "value", COUNTS),
        ("", "{ms},{a},0.0{a},-0.0{b},0.99{a}", "ECG", COUNTS),
        ("subject,t,ch1", "7,{t},{a}", "ch1", COUNTS),
        ("t,ECG thorax", "{t},{a}", "ECG thorax", COUNTS),
        ("ChannelTitle=\tECG\tPulse\nRange=\t2 mV\t1 V", "{t}\t{a}\t{b}", "ECG", COUNTS),
        ('{"fs": 250, "in": [{"name": "II"}, {"name": "Resp"}]}', "{a},{b}", "II", COUNTS),
        ("sec\tCH1\tCH2\n\t12000\t12000", "{t}\t{a}\t{b}", "CH1,CH2", COUNTS),
        ("Частота замеров,250 герц", "{a}", "ECG", COUNTS),
        ("Samplingsfrekvens,250 hertz\nAvledning,Avledning I", "{a}", "Avledning I", COUNTS),
        (
            "4 msec/sample\n2 channels\nRSP\nV\nECG100C\nmV\n600\t600",
            "{y}\t{x}",
            "ECG100C",
            MILLIVOLTS,
        ),
        ('# {"fs": 250, "column": ["nSeq", "DI", "CH1"]}', "{seq}\t0\t{a}", "CH1", COUNTS),
        (
            '# {"fs": 250, "sensor": ["EDA", "ECG"], "column": ["nSeq", "A1", "A2"],'
            ' "label": ["A1", "A2"]}',
            "{seq}\t{b}\t{a}\t",
            "ECG A2",
            COUNTS,
        ),
        ('{\n "fs": 250,\n "columns": [\n  "ax",\n  "ecg"\n ]\n}', "{b},{a}", "ecg", COUNTS),
        ('"Run 1: Time (s)","Run 1: Potential (mV)"', "{t},{x}", "Run 1: Potential", MILLIVOLTS),
        ("t,red,ir,value", "{t},{b},{b},{a}", "value", COUNTS),
        ("fs: 250", "b'{a}\\r\\n'", "ECG", COUNTS),
        ("fs: 250", "({a},)", "ECG", COUNTS),
        ("", "[{ms}, {a}]", "ECG", COUNTS),
        ("fs: 250", ">ecg:{a}\n>bpm:61", "ecg", COUNTS),
        ("", "ECG,{ms},{a}\nHR,{ms},61", "ECG", COUNTS),
        ("Время;ЭКГ;Пульс", "{t};{a};{b}", "ЭКГ", COUNTS),
    ],
)
def test_each_layout_gives_its_ecg_columns_and_rate(read_text, header, form, names, expected):
    reading = read_text([header, *rows(form)])
    assert (reading.format.rate_hz, ",".join(reading.format.names)) == (250, names)
    np.testing.assert_array_equal(reading.samples, expected[:, : reading.samples.shape[1]])


def test_one_column_with_decimal_commas_is_not_two_columns(read_text):
    reading = read_text([row.replace(".", ",") for row in rows("{x:.3f}")], rate_hz=250)
    np.testing.assert_array_equal(reading.samples, MILLIVOLTS[:, :1])
    assert "decimal commas" in reading.notices


@pytest.mark.parametrize("mark", ".,")
def test_a_mark_that_only_the_peaks_have_is_one_of_thousands(read_text, mark):
    values = np.where(np.arange(3000) % 700 == 99, 1024, counts(3000)[:, 0] // 10)
    lines = [f"{4 * n};{value:,}".replace(",", mark) for n, value in enumerate(values)]
    np.testing.assert_array_equal(read_text(["ms;ecg", *lines]).samples[:, 0], values)


def test_a_comma_may_part_cells_and_mark_their_decimals(read_text):
    reading = read_text([row.replace(".", ",") for row in rows("{t}, {x}, {y}")])
    np.testing.assert_array_equal(reading.samples, MILLIVOLTS)


def test_signed_counts_printed_as_unsigned_get_their_sign_back(read_text):
    signed = COUNTS[:, :1] - 2000
    reading = read_text(signed[:, 0] % 65_536, rate_hz=250)
    np.testing.assert_array_equal(reading.samples, signed)
    assert "as negative ones" in reading.notices


def test_a_sketchs_words_about_its_leads_are_lead_off(read_text):
    reading = read_text(
        [*rows("{a}"), *["Leads off, check the pads"] * 50, *rows("{a}")], rate_hz=250
    )
    assert (reading.lead_off, len(reading.samples)) == ([(600, 50)], 1250)


@pytest.mark.parametrize(("encoding", "name"), [("cp1251", "ЭКГ"), ("cp932", "心電図")])
def test_a_code_page_is_told_by_its_words(read_text, encoding, name):
    text = "\n".join([f"t,{name},other", *rows("{t},{a},{b}")])
    assert read_text(text.encode(encoding)).format.names == (name,)


def test_the_header_gives_the_start_and_never_the_birthday(read_text):
    header = ["Born: 1980-02-01 00:00", "Birth date: 1980-02-01 00:00", "Date: 4 Mar 2025"]
    reading = read_text([*header, "Start time: 9:15:00 PM", *rows("{a}")], rate_hz=250)
    assert reading.format.start == datetime.datetime(2025, 3, 4, 21, 15)


def test_channels_are_chosen_by_name_or_number(read_text):
    table = ["time,ECG (mV),Resp", *rows("{t},{a},{b}")]
    reading = read_text(table, channels=[2, "ecg (mV)"], unit="uV")
    np.testing.assert_array_equal(reading.samples, COUNTS[:, ::-1])
    assert reading.format.mv_per_step == (0.001, 0.001)
    with pytest.raises(InputError, match="count from 0"):
        read_text(table, channels=[0])


def test_an_input_that_wakes_late_is_not_spare(read_text):
    table = ["ch1,ch2,ch3", *rows("{a},0,0") * 300, *rows("{a},{b},0")]
    reading = read_text(table, rate_hz=250)
    assert reading.format.names == ("ch1", "ch2")
    assert "2 'ch3' as spare" in reading.notices


def test_lost_and_damaged_cells_keep_their_time_and_words_take_none(read_text):
    table = rows("{a},{b}")
    table[100:103] = ["NaN,7", "7,", "7,1x2"]
    table[200:220] = [","] * 20
    table[300:305] = ["!"] * 5
    table[400:400] = ["Reconnected", "# note", ",", "a,b"]
    reading = read_text(["a,b", *table, *[","] * 50], rate_hz=250)
    np.testing.assert_array_equal(reading.samples[100:103], [[np.nan, 7], [7, np.nan], [7, np.nan]])
    np.testing.assert_array_equal(reading.samples[305:], COUNTS[305:])
    assert (reading.gaps, reading.lead_off) == ([(200, 20)], [(300, 5)])
    assert "One line is damaged" in reading.notices
    assert "2 lines are text" in reading.notices


def test_another_sensors_rows_are_not_lost_samples(read_text):
    table = [f"{row},\n{n / 250},,0.98" if n % 5 == 4 else row for n, row in enumerate(PLAIN[1:])]
    reading = read_text(["time,ecg,acc", *(row.replace(",\n", "\n") for row in table)])
    assert reading.format.rate_hz == 250
    np.testing.assert_array_equal(reading.samples, COUNTS[:, :1])


def test_a_channel_that_is_mostly_lost_is_still_graded(read_text):
    reading = read_text(["a,b", *rows("{a},{b}")[:200], *rows("{a},")[200:]], rate_hz=250)
    assert np.isnan(reading.samples).sum(axis=0).tolist() == [0, 400]


def test_early_rows_that_lack_a_later_column_are_samples(read_text):
    reading = read_text(["time,ecg,hr", *PLAIN[1:200], *rows("{t},{a},61")[199:]])
    np.testing.assert_array_equal(reading.samples, COUNTS[:, :1])


def test_a_first_line_that_lacks_its_first_cells_is_dropped(read_text):
    reading = read_text("\n".join(rows("{t},{a},{b}"))[6:])
    np.testing.assert_array_equal(reading.samples, COUNTS[1:])


def test_a_torn_first_line_does_not_become_a_spike(read_text):
    reading = read_text("\n".join(rows("{a}"))[2:], rate_hz=250)
    assert reading.samples[:, 0].tolist() == [COUNTS[1, 0], *COUNTS[1:, 0]]
    assert "first line is torn" in reading.notices


@pytest.mark.parametrize("cut", range(1, 10))
def test_a_torn_last_line_is_dropped_with_a_warning(read_text, cut):
    reading = read_text("\n".join(PLAIN)[:-cut])
    np.testing.assert_array_equal(reading.samples, COUNTS[:-1, :1])
    assert "cut off" in reading.notices


def test_a_cut_off_gzip_is_read_as_far_as_it_goes(read_text):
    reading = read_text(gzip.compress("\n".join(PLAIN).encode())[:1500])
    assert len(reading.samples) > 200
    np.testing.assert_array_equal(reading.samples, COUNTS[: len(reading.samples), :1])
    assert "cut off" in reading.notices


def test_a_loggers_padding_is_ignored(read_text):
    assert len(read_text("\n".join(PLAIN) + "\n" + "\0" * 100_000).samples) == 600


@pytest.mark.parametrize("size", [701, 1024])
def test_how_the_file_is_cut_into_pieces_changes_nothing(read_text, monkeypatch, size):
    table = [f"09:15:{n / 250:06.3f};{n % 97}" for n in range(12_000) if not 7000 <= n < 7100]
    monkeypatch.setattr(decoding, "PIECE_BYTES", size)
    reading = read_text("\r\n".join(["Zeit;EKG", *table]).encode("utf-16"))
    assert reading.gaps == [(7000, 100)]
    np.testing.assert_array_equal(reading.samples[7100:, 0], np.arange(7100, 12_000) % 97)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("time,ecg\n", "no rows of numbers"),
        ("Dear all,\nthe patch came off on day 2.\n", "no rows of numbers"),
        ("1," * 400_000, "over 64 kB"),
        (["1," * 2000] * 5, "over 1024 columns"),
        (rows("{t}" + ",{a}" * 17), "at most 16"),
        (rows("{a}"), "--rate"),
        (["time,ecg", *rows("{n},{a}")], "--rate"),
        (["rate: 500", *PLAIN], "500 Hz but column 0 'time' shows 250 Hz"),
        (["fs: 500", "fs: 250", *rows("{a}")], "250 Hz and 500 Hz"),
        (["time (s),ecg", *rows("{n},{a}")], "1 Hz is outside"),
        ([PLAIN[0], *PLAIN[:0:-1]], "backwards"),
        (["time,acc_x,temp", *rows("{t},{a},{b}")], "--channels"),
        ([*PLAIN, *rows("1000000{t},{a}")], "over 31 days"),
        (["t,lead,mV", *rows("{t},I,{x}\n{t},II,{y}")], "take turns"),
        (["# fs: 250", *rows("ECG1:{a}\nECG2:{b}")], "take turns"),
        ([",".join(map(str, row)) for row in COUNTS[:, 0].reshape(-1, 5)], "5 consecutive"),
        (["# a long note"] * 10_000 + PLAIN, "first 128 kB"),
    ],
    ids=range(17),
)
def test_what_is_unclear_or_past_a_limit_is_refused_with_its_cause(read_text, content, message):
    with pytest.raises(InputError, match=message):
        read_text(content)


@given(
    st.sampled_from(["{t},{a}", "2025-03-04 09:15:{t:06.3f};{x}", "{seq} ecg:{a}"]),
    st.lists(st.tuples(st.integers(0, 150), st.sampled_from(b'09-.,;: e"#!\n\0\xff')), max_size=9),
    st.sampled_from([1, 0.1, 0.03, 0.01]),
)
def test_damage_gives_samples_or_a_plain_error(read_text, form, edits, keep):
    text = "\n".join(["Sample rate: 250 Hz", *rows(form)])
    with contextlib.suppress(InputError):
        reading = read_text(damaged(text.encode(), edits, keep))
        assert reading.samples.shape[1] == len(reading.format.names)

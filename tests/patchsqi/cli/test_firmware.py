import json
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest

from device.simulated_ecg import simulated_counts
from firmware_model.port.qemu import QEMU
from patchsqi import grade
from patchsqi.cli import main
from tests.conftest import ROOT

ADS1292 = "--rate", 250, "--adc=-8388608:8388607", "--uv-per-count", 0.0477


@pytest.fixture
def extra():
    for module in ("ziglang", "unicorn", "elftools"):
        pytest.importorskip(module, reason="needs the firmware extra")


@pytest.fixture
def firmware(capsys):
    def run(*words):
        status = main(["firmware", *map(str, words)])
        return status, *capsys.readouterr()

    return run


@pytest.fixture(scope="module")
def vectors(tmp_path_factory):
    folder = tmp_path_factory.mktemp("vectors")
    assert main(["firmware", "vectors", "--out", str(folder), "--duration", "62"]) == 0
    return folder


def documented(row, method):
    """A figure from the first table in docs/firmware.md that has this row: the three builds."""
    lines = (ROOT / "docs" / "firmware.md").read_text("utf-8").splitlines()
    cells = next(line for line in lines if line.startswith(f"| {row}")).split("|")[2:]
    return int(cells[("epatch", "activity", "patch").index(method)].replace(",", ""))


@pytest.mark.parametrize("method", ["epatch", "activity", "patch"])
def test_each_build_equals_the_host_and_costs_what_the_docs_say(extra, firmware, method):
    from benchmarks.firmware import BUDGETS

    words = "--target", "cortex-m4", "--method", method, "--json", "--clock", "16"
    status, out, _ = firmware("profile", *words)
    costs = json.loads(out)
    assert (status, costs["target"], costs["bit_exact"]) == (0, "cortex-m4", True)
    for key, row in {
        "instructions_per_sample": "Instructions a sample",
        "ram_bytes": "RAM",
        "stack_bytes": "Stack",
        "flash_bytes": "Flash",
    }.items():
        assert costs[key] == pytest.approx(documented(row, method), rel=0.1), row
    assert [key for key, most in BUDGETS.get(method, {}).items() if costs[key] > most] == []
    assert sum(costs["kernels"].values()) == pytest.approx(costs["instructions_per_sample"])
    assert ("activity" in costs["kernels"]) == (method != "epatch")
    assert ("network" in costs["kernels"]) == (method == "patch")
    assert costs["worst_call_instructions"] > 512 * costs["instructions_per_sample"]
    assert costs["core_share"] == pytest.approx(costs["instructions_per_sample"] * 1024 / 16e6)


def test_the_c_source_is_profiled_beside_a_library_with_a_converter(extra, firmware):
    words = "--target c --target cortex-m4 --method epatch --duration 62 --json"
    status, out, _ = firmware("profile", *words.split(), *ADS1292)
    source, library = map(json.loads, out.splitlines())
    assert (status, source["target"], source["bit_exact"], source["rate_hz"]) == (0, "c", True, 250)
    assert source["kernels"]["conditioning"] > 5
    assert source["instructions_per_sample"] < 1.5 * library["instructions_per_sample"]


def test_c_source_needs_no_compiler_and_no_extra(firmware, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "ziglang", None)
    monkeypatch.setenv("PATH", "")
    status, out, _ = firmware("build", "--target", "c", "--out", tmp_path, *ADS1292, "--json")
    assert status == 0
    assert [Path(f).name for f in json.loads(out)["files"]] == [
        "patchsqi.c",
        "patchsqi.h",
        "main.c",
    ]
    assert "uint32_t patchsqi_push_raw(" in (tmp_path / "patchsqi.h").read_text()


def test_a_converters_vectors_hold_its_samples_and_what_grade_gives(firmware, tmp_path):
    assert firmware("vectors", "--out", tmp_path, "--duration", 20, *ADS1292)[0] == 0
    raw = np.fromfile(tmp_path / "input.i32", "<i4").reshape(20 * 250, 2)
    table = np.genfromtxt(tmp_path / "seconds.csv", delimiter=",", names=True, dtype=int)
    result = grade(raw, rate=250, adc=(-(2**23), 2**23 - 1), uv_per_count=0.0477)
    assert np.array_equal(table["score"].reshape(-1, 2), result.score)
    assert firmware("check", tmp_path, tmp_path)[0] == 0


def test_a_target_that_differs_is_named_and_fails_the_command(extra, firmware, monkeypatch):
    from firmware_model.port.costs import EmulatedPatch

    finish = EmulatedPatch.finish

    def finish_altered(patch):
        finish(patch)
        state = patch.state
        state["shared"]["totals"]["railed"] += 1
        patch.state = state

    monkeypatch.setattr(EmulatedPatch, "finish", finish_altered)
    status, out, error = firmware("profile", "--target", "rv32imc", "--duration", "3")
    assert status == 1
    assert "NO" in out
    assert "not cycles on silicon" in out
    assert "rv32imc differs from the host (in the last state, shared.totals.railed is 1" in error


def test_build_writes_the_library_and_keeps_an_edited_example(extra, firmware, tmp_path):
    (tmp_path / "main.c").write_text("my work")
    status, _, error = firmware(
        "build", "--target", "cortex-m0plus", "--out", tmp_path, "--channel-count", 1
    )
    assert status == 0
    assert (tmp_path / "libpatchsqi.a").read_bytes().startswith(b"!<arch>\n")
    assert "#define PATCHSQI_CHANNELS 1\n" in (tmp_path / "patchsqi.h").read_text()
    assert (tmp_path / "main.c").read_text() == "my work"
    assert "left as it is" in error


@pytest.mark.parametrize(
    ("words", "sentence"),
    [
        ("build --out x --target avr", "There is no target 'avr'; choose from cortex-m4, "),
        ("profile --target esp32", "There is no target 'esp32'"),
        ("build --out x --target rv32imc --channel-count 17", "from 1 to 16"),
        ("build --out x --target c --rate 333 --adc 0:4095", "cannot take 333 Hz; give --rate as"),
        ("profile --rate 333 --adc 0:4095", "cannot take 333 Hz"),
        ("vectors --out x --rate 333 --adc 0:4095", "cannot take 333 Hz"),
        ("build --out x --target c --rate 250", "add --adc LOW:HIGH"),
        ("build --out x --target c --rate 250 --adc 0:262143", "give --uv-per-count"),
        ("profile --block 0", "from 1 to 512"),
        ("vectors --out x --duration 1e9", "from 1 to 86,400"),
        ("vectors --out x --unit mV", "describe a recording"),
    ],
)
def test_a_wrong_call_gets_one_sentence(firmware, tmp_path, monkeypatch, words, sentence):
    monkeypatch.chdir(tmp_path)
    status, out, error = firmware(*words.split())
    assert (status, out, error.count("\n")) == (2, "", 1)
    assert sentence in error
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("module", ["ziglang", "unicorn", "elftools"])
def test_a_missing_extra_gives_the_install_line(firmware, monkeypatch, module):
    monkeypatch.setitem(sys.modules, module, None)
    status, _, error = firmware("profile")
    assert (status, error.count("\n")) == (1, 1)
    assert "pip install '.[firmware]'" in error


def test_the_vectors_of_a_recording_hold_what_grade_gives(firmware, tmp_path):
    counts = simulated_counts(20).astype(float)[::2]
    counts[1000:1500, 1] = np.nan
    np.save(tmp_path / "ecg.npy", counts)
    firmware("vectors", tmp_path / "ecg.npy", "--rate", 256, "--adc", "0:4095", "--out", tmp_path)
    table = np.genfromtxt(tmp_path / "seconds.csv", delimiter=",", names=True, dtype=int)
    result = grade(counts, rate=256, adc=(0, 4095))
    assert np.array_equal(table["score"].reshape(-1, 2), result.score)
    assert np.array_equal(table["cause"].reshape(-1, 2), result.cause)
    assert (tmp_path / "input.u16").stat().st_size == 20 * 512 * 2 * 2


def test_the_vectors_minute_follows_from_their_input(vectors):
    counts = np.fromfile(vectors / "input.u16", "<u2").reshape(-1, 2)[: 60 * 512].astype(int)
    minute = np.genfromtxt(vectors / "minutes.csv", delimiter=",", names=True, dtype=int)
    present = counts <= 4095
    assert minute["present"].tolist() == present.sum(axis=0).tolist() == [60 * 512 - 64] * 2
    assert minute["magnitude"].tolist() == (abs(counts - 2048) * present).sum(axis=0).tolist()


@pytest.mark.parametrize(
    ("save", "encoding"),
    [
        (lambda text: text, "utf-8"),
        (lambda text: text.replace("\n", "\r\n").replace(",", ";"), "utf-8-sig"),
        (lambda text: text.replace(",", "\t").upper(), "utf-16"),
        (lambda text: "Booting v1.2\n" + text.replace(",", ", ") + "\n# done\n", "ascii"),
    ],
)
def test_equal_output_passes_however_it_was_saved(firmware, vectors, tmp_path, save, encoding):
    for name in ("seconds.csv", "minutes.csv"):
        (tmp_path / name).write_bytes(save((vectors / name).read_text()).encode(encoding))
    status, out, error = firmware("check", vectors, tmp_path)
    assert (status, error) == (0, "")
    assert "124 rows of seconds" in out
    assert "2 rows of minutes" in out


def test_a_port_of_some_fields_is_told_what_was_not_checked(firmware, vectors, tmp_path):
    rows = [line.split(",") for line in (vectors / "minutes.csv").read_text().split()]
    (tmp_path / "mine.csv").write_text("".join(f"{r[2]},{r[0]},{r[1]}\n" for r in rows))
    status, out, error = firmware("check", vectors, tmp_path / "mine.csv")
    assert status == 0
    assert "leaves out twice_scale" in out
    assert "No table of seconds" in error


@pytest.mark.parametrize(
    ("edit", "named"),
    [
        (
            lambda lines: [*lines[:8], lines[8].replace("3,1,", "3,1,9", 1), *lines[9:-1]],
            "line 9 (the second at 3 s, channel 1) has hf_noise 9",
        ),
        (lambda lines: lines[:-1], "no row for the second at 61 s, channel 1"),
        (lambda lines: lines[:1], "no row for the second at 0 s, channel 0"),
        (lambda lines: [*lines, "9" + lines[-1]], "961 s, channel 1, which the vectors do not"),
        (lambda lines: [*lines, lines[1]], "Lines 2 and 126"),
        (lambda lines: [*lines[:5], lines[5][:7]], "Line 6 of"),
        (lambda lines: lines[1:], "no line that names its columns"),
        (lambda lines: [], "no line that names its columns"),
        (lambda lines: [lines[0].replace("level", "lvl"), *lines[1:]], "a column 'lvl'"),
    ],
)
def test_the_first_difference_is_named(firmware, vectors, tmp_path, edit, named):
    (tmp_path / "mine.csv").write_text(
        "\n".join(edit((vectors / "seconds.csv").read_text().split()))
    )
    status, out, error = firmware("check", vectors, tmp_path / "mine.csv")
    assert status == 1
    assert named in out + error


def test_other_folders_and_newer_vectors_are_refused(firmware, vectors, tmp_path):
    assert "holds no test vectors" in firmware("check", tmp_path, vectors)[2]
    assert "holds no seconds.csv" in firmware("check", vectors, tmp_path)[2]
    (tmp_path / "vectors.json").write_text('{"format": "patchsqi-vectors", "version": 3}')
    assert "newer format" in firmware("check", tmp_path, vectors)[2]


@pytest.mark.skipif(not shutil.which(QEMU), reason=f"needs {QEMU}")
def test_the_example_boots_and_the_monitor_shows_its_grades(extra, firmware, tmp_path):
    counts = simulated_counts(14).astype(float)
    counts[2048:2560], counts[4096:5120, 1] = np.nan, 4095
    np.save(tmp_path / "ecg.npy", counts)
    signal = "--rate", 512, "--adc", "0:4095", "--profile", "epatch"
    status, out, _ = firmware("boot", tmp_path / "ecg.npy", *signal, "--json")
    seconds = [json.loads(line) for line in out.splitlines()]
    result = grade(counts, rate=512, adc=(0, 4095), profile="epatch")
    assert status == 0
    assert [second["firmware"] for second in seconds] == [second["monitor"] for second in seconds]
    assert [second["firmware"]["score"] for second in seconds] == result.score.tolist()
    assert seconds[4]["firmware"]["level"] == ["missing", "missing"]
    assert seconds[8]["firmware"]["cause"] == ["none", "saturation"]


def test_boot_without_qemu_says_how_to_get_it(extra, firmware, monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    status, _, error = firmware("boot", "--duration", 2)
    assert (status, error.count("\n")) == (1, 1)
    assert "apt install qemu-system-arm" in error

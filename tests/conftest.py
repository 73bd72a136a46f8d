"""Public recordings for the tests, and the rule that nothing skips in CI."""

import os
import signal
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

pytest_plugins = ["tests.drawn_sets"]

ROOT = Path(__file__).parent.parent

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

# An empty or missing address would select the machine's own system bus.
os.environ["DBUS_SYSTEM_BUS_ADDRESS"] = f"unix:path={ROOT / 'tests' / 'no-such-bus'}"
# This keeps Lab Streaming Layer's discovery on loopback.
os.environ["LSLAPICFG"] = str(ROOT / "tests" / "standins" / "lsl_api.cfg")
# A job in a shell's background ignores Ctrl-C, and the commands under test would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)


def _folder(variable, default, marker):
    folder = Path(os.environ.get(variable, default))
    if not (folder / marker).exists():
        pytest.skip(f"needs {marker} in {folder}; set {variable} to its folder")
    return folder.resolve()


@pytest.fixture(scope="session", autouse=True)
def _compiled():
    """So that no test reads the first run's notice on standard error."""
    from stream.event_stream import warm_up

    warm_up()


@pytest.fixture(scope="session")
def data():
    """The unpacked public recordings: mitdb, nstdb, vfdb, cinc2011, cinc2017 and wearable."""
    return _folder("PATCHSQI_DATA", ROOT / ".data", "mitdb")


@pytest.fixture(scope="session")
def shared():
    """Sample files and bytes captured from real devices."""
    return _folder("PATCHSQI_SHARED", ROOT.parent / "shared", "samples")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    is_known_failure = hasattr(report, "wasxfail")  # it ran, though pytest counts it as skipped
    if report.skipped and not is_known_failure and os.environ.get("PATCHSQI_NO_SKIPS"):
        report.outcome = "failed"
        report.longrepr = f"No test may skip here: {report.longrepr}"
    return report

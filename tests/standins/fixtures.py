"""A pseudo-terminal and a stand-in BlueZ, as fixtures."""

import shutil
import sys
import tempfile
from contextlib import ExitStack
from pathlib import Path

import pytest

from device.simulated_link import PtyPort


@pytest.fixture
def pty(tmp_path):
    if sys.platform == "win32":
        pytest.skip("needs pseudo-terminals")
    with PtyPort(tmp_path / "port") as outlet:
        yield outlet


@pytest.fixture
def bluetooth(monkeypatch):
    """Call it with the sensors that are in reach."""
    if sys.platform != "linux" or not shutil.which("dbus-daemon"):
        pytest.skip("needs dbus-daemon on Linux")
    from tests.standins.bluez import Bluez, private_bus

    with ExitStack() as stack:
        # A socket's path must be short, and pytest's own folders are not.
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        address = stack.enter_context(private_bus(folder))
        monkeypatch.setenv("DBUS_SYSTEM_BUS_ADDRESS", address)
        yield lambda *sensors, **options: stack.enter_context(Bluez(address, sensors, **options))

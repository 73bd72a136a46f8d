import asyncio
from dataclasses import replace

import pytest

from device.errors import LinkError
from device.links import ble_link
from device.links.ble_link import BleLink
from device.protocols import Settings
from tests.device.links.watching import QUICK, Watcher, growth_over_fifty
from tests.standins.frames import timeline
from tests.standins.sensors import COUNTS, Bitalino, Lamp, Movesense, Polar, UartPatch


def link_to(name, protocol=None, pair=False, **timeouts):
    return BleLink(name, protocol, Settings(live=True), pair, replace(QUICK, **timeouts))


def test_a_survey_names_each_sensors_protocol(bluetooth):
    bluetooth(Polar(), Movesense(), UartPatch(), Lamp())
    found = {each.name: each.protocol for each in asyncio.run(ble_link.scan_ble(0.3))}
    assert found == {
        "Polar H10 1A2B3C4D": "polar",
        "Movesense 2101": "movesense",
        "Patch": "patch",
        "Lamp": None,
    }


def test_a_polar_is_started_streamed_stopped_and_disconnected(bluetooth):
    sensor = Polar(name="Strap")  # only its services can tell what it is
    bluetooth(sensor)
    with link_to("strap") as link:
        watcher = Watcher(link)
        watcher.until_samples(5 * 73)
    assert link.protocol == "polar"
    assert timeline(watcher.spans)[:3] == [[int((c - 2048) * 2.5)] for c in COUNTS[:12:4, 0]]
    assert "gap" not in timeline(watcher.spans)
    assert sensor.written == [Polar.START, Polar.STOP]
    assert not sensor.connected


def test_a_bitalino_is_read_through_its_own_service(bluetooth):
    sensor = Bitalino(name="Board")
    bluetooth(sensor)
    with link_to("Board") as link:
        watcher = Watcher(link)
        watcher.until_samples(120)
    assert timeline(watcher.spans)[:120] == (COUNTS[:120, :1] // 4).tolist()
    assert sensor.written == [b"\xff", b"\xc3", b"\x09", b"\x00"]


def test_a_movesense_is_subscribed_and_unsubscribed(bluetooth):
    sensor = Movesense()
    bluetooth(sensor)
    with link_to(sensor.address.lower()) as link:
        watcher = Watcher(link)
        watcher.until_samples(160)
    microvolts = [value for (value,) in timeline(watcher.spans)[:160]]
    assert microvolts == pytest.approx((COUNTS[:160, 0] - 2048) * 7 * 0.381469726563)
    assert sensor.written[1:] == [bytes([2, sensor.reference])]


@pytest.mark.parametrize("swapped", [False, True])
def test_patch_frames_cross_the_uart_service_in_small_pieces(bluetooth, swapped):
    bluetooth(UartPatch(swapped=swapped))
    with link_to("Patch") as link:
        watcher = Watcher(link)
        watcher.until_samples(640)
    received = timeline(watcher.spans)[:640]
    assert any(received == COUNTS[at : at + 640].tolist() for at in range(0, 9000, 64))


@pytest.mark.parametrize("fault", ["must_drop", "stalled"])
def test_a_drop_or_a_silent_stall_is_a_gap_by_the_sensors_clock(bluetooth, fault):
    sensor = Polar()
    bluetooth(sensor)
    with link_to(sensor.name, stall_s=0.6 if fault == "stalled" else 20) as link:
        watcher = Watcher(link)
        watcher.until_samples(10 * 73)
        setattr(sensor, fault, True)
        sensor.packet += 40
        watcher.until_reconnected()
        watcher.until_more_blocks()
    assert watcher.states[:3] == ["CONNECTED", "LOST", "CONNECTED"]
    assert timeline(watcher.spans).count("gap") == 40 * 73


def test_the_link_comes_back_after_bluez_itself_has_died(bluetooth):
    sensor = Polar()
    bluez = bluetooth(sensor)
    with link_to(sensor.name, stall_s=0.5) as link:
        watcher = Watcher(link)
        watcher.until_more_blocks()
        bluez.__exit__()
        watcher.until(lambda: "LOST" in watcher.states)
        sensor.connect(False)
        bluetooth(sensor)
        watcher.until_reconnected()
        watcher.until_more_blocks()


def test_fifty_reconnections_leak_nothing(bluetooth):
    sensor = Polar()
    bluetooth(sensor)
    with link_to(sensor.name) as link:
        watcher = Watcher(link)
        watcher.until_more_blocks()

        def reconnect():
            sensor.must_drop = True
            watcher.until(lambda: watcher.states[-1:] == ["LOST"])
            watcher.until_reconnected()
            watcher.until_more_blocks()

        descriptors, threads, memory = growth_over_fifty(watcher, reconnect)
    assert sensor.connections == 54
    assert (descriptors, threads) == (0, 0)
    assert memory < 60_000


@pytest.mark.parametrize(
    ("sensor", "refusal", "words"),
    [(Polar(), 13, "take it off the charger"), (Movesense(), 501, "another --rate")],
)
def test_a_refusal_is_put_into_words(bluetooth, sensor, refusal, words):
    sensor.refusal = refusal
    bluetooth(sensor)
    with pytest.raises(LinkError, match=words), link_to(sensor.name) as link:
        Watcher(link).until_more_blocks()
    assert not sensor.connected


def test_a_refusal_in_mid_session_is_tried_again(bluetooth):
    sensor = Polar()
    bluetooth(sensor)
    with link_to(sensor.name) as link:
        watcher = Watcher(link)
        watcher.until_more_blocks()
        sensor.refusal, sensor.must_drop = 13, True
        watcher.until(lambda: any("charging" in change.message for change in watcher.changes))
        sensor.refusal = None
        watcher.until_more_blocks()


def test_pairing_is_offered_and_then_works(bluetooth):
    sensor = Polar()
    sensor.needs_pairing = True
    bluetooth(sensor)
    with pytest.raises(LinkError, match="add --pair"), link_to(sensor.name) as link:
        link.open()
    with link_to(sensor.name, pair=True) as link:
        Watcher(link).until_more_blocks()


def test_a_sensor_left_connected_is_found_though_it_does_not_advertise(bluetooth):
    sensor = Polar()
    sensor.connected = True
    bluetooth(sensor)
    with link_to(sensor.name) as link:
        Watcher(link).until_more_blocks()
    assert not sensor.streaming


@pytest.mark.parametrize(
    ("name", "protocol", "words"),
    [
        ("Nobody", None, "No BLE device Nobody.*patchsqi scan"),
        ("Polar", None, "Several BLE devices match.*ble:A0:9E:1A:00:00:01"),
        ("Lamp", None, "no ECG service"),
        ("Polar H10 B", "movesense", "give --protocol polar"),
    ],
)
def test_the_wrong_device_says_what_to_try(bluetooth, monkeypatch, name, protocol, words):
    monkeypatch.setattr(ble_link, "SEARCH_S", 0.5)
    bluetooth(Polar(), Polar("Polar H10 B", "A0:9E:1A:00:00:09"), Lamp())
    with pytest.raises(LinkError, match=words), link_to(name, protocol) as link:
        link.open()


def test_bluetooth_that_is_absent_or_off_says_so(bluetooth):
    with pytest.raises(LinkError, match="service does not answer"), link_to("Polar") as link:
        link.open()
    bluetooth(powered=False)
    with pytest.raises(LinkError, match="switch it on"), link_to("Polar") as link:
        link.open()

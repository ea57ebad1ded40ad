"""The recorder as a process, on real ports."""

import json

import pytest

from firmware_bridge.recording.lock import is_recording
from firmware_bridge.simulation.instruments import send_all
from firmware_bridge.simulation.wire import SocketWire
from tests.rig import decoded, dump, instrument, journalled, recorder, wait_for


def send_and_save(job, wire, kind, data):
    expected = journalled(job, kind) + data
    send_all(wire, data)
    wait_for(lambda: len(journalled(job, kind)) >= len(expected))
    assert journalled(job, kind) == expected


def test_real_files_through_ports_give_the_rows_of_an_import(job, tmp_path, data, instruments, xieta):
    log, line = data / "gnss/ublox_hp_static_then_drive.nmea", data / "levels/gsi8_bffb_GRO2209.gsi"
    with recorder(job, "--gnss", instruments.gnss.port, "--level", instruments.level.port) as process:
        xieta("occupy", job, "P", "--antenna-height", 0)
        send_and_save(job, instruments.gnss, "gnss", log.read_bytes())
        send_and_save(job, instruments.level, "level", line.read_bytes())
        ended = xieta("occupy", job, "--end", "--json").json
    imported = tmp_path / "imported.xieta"
    xieta("import", imported, log, line, "--station", "P", "--antenna-height", 0)
    xieta("set", imported, "test_station", "P")

    assert process.returncode == 0
    assert len(decoded(job)[0]) == 1848
    assert decoded(job) == decoded(imported)
    assert ended["ellipsoidal_m"] == pytest.approx(229.995, abs=0.001)
    assert (
        xieta("status", job, "--json").json["stations"]
        == xieta("status", imported, "--json").json["stations"]
    )

    before = dump(job, "epochs"), decoded(job)
    xieta("rebuild", job)
    assert (dump(job, "epochs"), decoded(job)) == before


def test_journal_order_decides_what_belongs_to_an_occupation(job, instruments, xieta):
    with recorder(job, "--gnss", instruments.gnss.port):
        instruments.stand_on("B")
        send_and_save(job, instruments.gnss, "gnss", instruments.epochs(40))
        instruments.stand_on("A")
        xieta("occupy", job, "A", "--antenna-height", 1.8)
        send_and_save(job, instruments.gnss, "gnss", instruments.epochs(90))
        xieta("occupy", job, "--end")
        instruments.stand_on("C")
        send_and_save(job, instruments.gnss, "gnss", instruments.epochs(40))
    (occupation,) = xieta("status", job, "--json").json["occupations"]
    assert occupation["epochs"] == 90
    assert occupation["ellipsoidal_m"] == pytest.approx(instruments.site.marks["A"].ellipsoidal_m, abs=0.03)


def test_a_socket_is_a_port_and_the_job_remembers_it(job, xieta):
    wire = SocketWire()
    with recorder(job, "--gnss", wire.port, "--gnss-baud", "38400"):
        send_and_save(job, wire, "gnss", b"first run\r\n")
    with recorder(job):
        send_and_save(job, wire, "gnss", b"second run\r\n")
    wire.unplug()
    assert xieta("set", job, "gnss_baud", "--json").json == {"settings": {"gnss_baud": 38400}}


def test_a_second_recorder_is_refused_and_the_first_can_be_stopped(job, instruments, xieta):
    with recorder(job, "--gnss", instruments.gnss.port) as process:
        before = dump(job, "crew_log")
        assert "already running" in xieta("record", job, "--gnss", "elsewhere").refusal
        assert dump(job, "crew_log") == before
        assert xieta("record", job, "--stop").status == 0
        assert process.wait(20) == 0
    assert not is_recording(job)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ([], "no port"),
        (["--gnss", "nonsense://x"], "not a port"),
        (["--gnss", "COM3", "--level", "COM3"], "share a port"),
        (["--gnss", "COM3", "--gnss-framing", "9Z9"], "framing"),
    ],
)
def test_a_call_that_can_record_nothing_is_refused(job, xieta, options, words):
    assert words in xieta("record", job, *options).refusal
    assert not job.exists()


def test_sigterm_saves_what_has_only_just_arrived(job, instruments):
    with recorder(job, "--gnss", instruments.gnss.port):
        data = instruments.epochs(5)
        send_all(instruments.gnss, data)
    assert journalled(job, "gnss") == data


def test_the_recorder_follows_a_port_that_is_set_later(job, instruments, xieta):
    with recorder(job, "--wait-for-ports"):
        xieta("set", job, "gnss_port", instruments.gnss.port)
        send_and_save(job, instruments.gnss, "gnss", instruments.epochs(3))
        assert wait_for(lambda: instrument(job, "gnss")).sky.fix == "fixed"


def test_a_line_measured_by_command_survives_a_rebuild(job, instruments, xieta):
    marks = instruments.site.marks
    setups = instruments.aim_along("TS", "A", setups=4)
    with recorder(job, "--level", instruments.level.port):
        xieta("level", job, "begin", "TS")
        for _ in range(2 * setups):
            assert "Read" in xieta("level", job, "measure").out
        assert "21.5 °C" in xieta("level", job, "temperature").out
        xieta("level", job, "end", "A")
    status = xieta("status", job, "--json").json
    (section,) = status["sections"]
    assert (section["from"], section["to"], section["setups"]) == ("TS", "A", 4)
    assert section["value_m"] == pytest.approx(
        marks["A"].orthometric_m - marks["TS"].orthometric_m, abs=0.001
    )
    assert journalled(job, "level", "out").count(b"GET/M/WI32/WI330\r\n") == 8
    xieta("rebuild", job)
    assert json.dumps(xieta("status", job, "--json").json) == json.dumps(status)

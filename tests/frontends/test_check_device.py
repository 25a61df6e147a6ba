"""ecell-session --check-device."""

import pytest

import ecell
from ecell_frontends._session import check_device
from ecell_frontends.session import main

needs_opencl = pytest.mark.skipif("opencl" not in ecell.devices(), reason="no OpenCL device")


@needs_opencl
def test_a_sound_device_passes_and_is_timed(capsys, monkeypatch):
    monkeypatch.setattr(check_device, "_SPECIES", 600)
    assert main(["--check-device", "opencl"]) == 0
    said = capsys.readouterr().out
    assert said.count("  ok  ") == len(check_device.CHECKS) and said.count("on the CPU") == 2


@needs_opencl
def test_a_wrong_answer_or_an_error_fails_and_stops_no_other_check(capsys, monkeypatch):
    def broken(device):
        raise ecell.Error("it broke")

    checks = [lambda device: 1.5, lambda device: float("nan"), broken, lambda device: 0.5]
    monkeypatch.setattr(check_device, "CHECKS", checks)
    assert main(["--check-device", "opencl"]) == 1
    assert "3 of 4 checks failed" in capsys.readouterr().out


@pytest.mark.parametrize("device", ["cuda:99", "cpu", "tpu"])
def test_what_cannot_be_checked_is_bad_input(device, capsys):
    assert main(["--check-device", device]) == 2
    assert "cuda" in capsys.readouterr().err

"""A virtual meter of a test's own behind `--port sim`."""

import zmeter.sim
from zmeter.sim import Hardware, VirtualMeter
from zmeter.sim.port import VirtualPort

SIM = ("--port", "sim", "--dut", "1k")


def install(monkeypatch, dut, **hardware):
    virtual = VirtualMeter(dut, Hardware(**hardware))
    monkeypatch.setattr(zmeter.sim, "VirtualMeter", lambda _: virtual)
    return virtual


def before_each_read(monkeypatch, action):
    """`action` may raise, or return the bytes that the port gives instead of the meter's."""
    read = VirtualPort.read
    monkeypatch.setattr(
        VirtualPort, "read", lambda port, size=1: read(port, size) if (data := action()) is None else data
    )

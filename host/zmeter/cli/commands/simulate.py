"""Serve the virtual meter on a serial port of its own."""

import os
import signal
import sys
import threading
from contextlib import closing, suppress
from pathlib import Path

import click

from zmeter.cli.output import tell
from zmeter.cli.params import CIRCUIT, Number
from zmeter.errors import ZmeterError
from zmeter.notation import Circuit
from zmeter.sim import Hardware, VirtualMeter
from zmeter.sim.server import PtyLine, SocketLine, serve
from zmeter_device.frames import WIRINGS


@click.command()
@click.option("--dut", type=CIRCUIT, default="open", help='The part at the terminals, such as "100nF // 1M".')
@click.option(
    "--socket",
    "socket_number",
    type=click.IntRange(0, 65535),
    is_flag=False,
    flag_value=0,
    metavar="[NUMBER]",
    help="Listen on a TCP port of 127.0.0.1 instead of a pseudo-terminal. Windows always does.",
)
@click.option(
    "--wiring",
    type=click.Choice(WIRINGS),
    default=Hardware.wiring,
    show_default=True,
    help="Of its two channels.",
)
@click.option("--noise", type=Number("V"), default=Hardware.noise, show_default=True, help="Volt rms.")
@click.option("--bits", type=int, default=Hardware.bits, show_default=True, help="Of the converters.")
@click.option("--seed", type=int, default=0, metavar="N", show_default=True, help="Of the noise.")
@click.option(
    "--state", type=click.Path(path_type=Path), help="A folder that keeps settings and calibration."
)
def command(
    dut: Circuit,
    socket_number: int | None,
    wiring: str,
    noise: float,
    bits: int,
    seed: int,
    state: Path | None,
) -> None:
    """Serve the virtual meter until Ctrl-C. The first line printed is its port.

    To swap the part, type another circuit here, or send :SIM:DUT "10mH + 5" to the port.
    """
    meter = VirtualMeter(dut, Hardware(wiring=wiring, noise=noise, bits=bits), seed=seed, folder=state)
    on_socket = socket_number is not None or not hasattr(os, "openpty")
    line: SocketLine | PtyLine = SocketLine(socket_number or 0) if on_socket else PtyLine()
    with closing(line), suppress(KeyboardInterrupt):
        click.echo(line.port)
        if sys.stdin and sys.stdin.isatty():
            _swap_parts_as_typed(meter)
        serve(meter, line)


def _swap_parts_as_typed(meter: VirtualMeter) -> None:
    def listen() -> None:
        # os.read holds no lock that would stall the interpreter's exit, as sys.stdin does.
        with suppress(OSError):
            while typed := os.read(sys.stdin.fileno(), 4096):
                try:
                    meter.dut = typed.decode(sys.stdin.encoding, "replace").strip() or meter.dut
                    tell(f"Connected: {meter.dut}")
                except ZmeterError as error:
                    tell(f"Error: {error}")

    if hasattr(signal, "SIGTTIN"):
        signal.signal(signal.SIGTTIN, signal.SIG_IGN)  # or reading would stop a job run with &
    tell(f"Connected: {meter.dut}. Type another circuit to swap the part, or Ctrl-C to stop.")
    threading.Thread(target=listen, daemon=True).start()

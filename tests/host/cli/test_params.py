import click
import pytest

from zmeter.cli.params import CIRCUIT, FREQUENCY, Count, Number, StandardType


def test_converts():
    assert FREQUENCY("1.5kHz") == 1500
    assert Number("s")("-20ns") == -2e-8
    assert Count()("1e10") == Count()("10G") == 10**10
    assert CIRCUIT("1k // 1k").impedance(1) == 500
    assert StandardType("load")("4k7").impedance().value == 4700


@pytest.mark.parametrize(
    ("kind", "text", "message"),
    [
        (FREQUENCY, "0", "greater than zero"),
        (Count(), "1.5", "whole number"),
        (Count(2, 9), "10", "from 2 to 9"),
        (CIRCUIT, "1k +", "lacks a value"),
        (StandardType(), "absent.toml", "cannot be read"),
    ],
)
def test_refuses(kind, text, message):
    with pytest.raises(click.BadParameter, match=message):
        kind(text)

"""Standards: parts whose impedance is known, with its uncertainty, at any frequency they are stated for."""

from zmeter.calibration.standards.standard import Standard

__all__ = ["Standard"]

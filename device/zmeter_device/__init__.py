"""The firmware of the zmeter LCR meter."""

__version__ = "0.1.0"

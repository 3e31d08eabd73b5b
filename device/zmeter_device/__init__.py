"""The firmware of the zmeter LCR meter."""

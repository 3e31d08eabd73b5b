"""Talking to a meter over a serial port."""

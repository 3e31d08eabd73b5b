"""The boards that the firmware runs on."""

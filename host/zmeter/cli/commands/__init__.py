"""One module for each command. Its docstring is the summary in `zmeter --help`; `command` runs it."""

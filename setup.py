"""Compiles the C kernels into the wheel. All else is in pyproject.toml."""

from pathlib import Path

from setuptools import setup

setup(cffi_modules=[f"{script.as_posix()}:builder" for script in sorted(Path("bindings").glob("*.py"))])

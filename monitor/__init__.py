"""Fit Apostol's foreshock law to earthquake catalogues, live or on file."""

from importlib.metadata import version

__version__ = version("foreshock-monitor")

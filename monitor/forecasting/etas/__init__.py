"""ETAS: every earthquake triggers others, and those trigger more. docs/forecast.md explains it."""

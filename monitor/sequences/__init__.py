"""Sequences: a swarm, or a large earthquake and all that comes after it. Pure.

``follow`` turns events into tracks, using ``area`` and ``forecaster``. ``lifecycle`` turns tracks
into sequences, and ``news`` decides when people hear of them. ``routing`` decides which channel
gets a message about an alert. The daemon and ``replay`` call the same functions.
"""

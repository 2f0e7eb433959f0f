"""The running service: poll → store → detect → notify.

``service`` owns the threads, ``poller`` is one source's cycle, ``detect`` re-runs detectors over
what changed, ``announce`` decides what to say of it, and ``history`` brings in the past.
"""

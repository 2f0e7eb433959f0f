"""The running service: when things run.

``service`` owns the threads, the schedule and the lead. ``metrics`` reports on it, and ``check``
tries its parts without running it.
"""

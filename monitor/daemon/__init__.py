"""The running service: when things run. It polls, stores, detects and queues messages.

``service`` owns the threads, and ``poller`` polls one source. ``detect`` has the detectors
``rerun`` over what has changed, and commits the result. ``worker`` runs the slow ``upkeep`` in
another process, and ``history`` fetches the past.
"""

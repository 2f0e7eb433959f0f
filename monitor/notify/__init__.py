"""Deliver the outbox.

A ``courier`` for each channel keeps the order, throttles and retries. A ``sender`` for each type of
channel only sends. Between them, ``compose`` fits a message to what its recipient has had.
``welcome`` is for those who are new. ``heartbeat`` tells an outside service that the daemon lives.
"""

"""Deliver the outbox.

A ``courier`` for each channel keeps the order, throttles and retries. A ``sender`` for each type of
channel only sends. ``heartbeat`` tells an outside service that the daemon lives.
"""

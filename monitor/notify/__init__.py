"""Deliver the outbox.

A ``courier`` for each channel keeps the order, throttles and retries. A ``sender`` for each type of
channel only sends. Between them, ``reading`` asks a recipient's ledger what is news to them, and
``compose`` adds the words and the incident.
``welcome`` is for those who are new. ``heartbeat`` tells an outside service that the daemon lives.
"""

"""Bring events into the store.

``poller`` asks a source what is new, in pieces if it is ``busy``. ``backfill`` fetches its past.
``neighbours`` fetches the strong earthquakes around its regions. ``missing`` asks for one by its
time, and ``reread`` does so for the old ones of active sequences.
``answers`` and ``files`` decide which stored events an answer or a file adds, revises or withdraws.
"""

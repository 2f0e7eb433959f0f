"""Bring events into the store.

``poller`` asks a source what is new, in pieces if it is ``busy``. ``backfill`` fetches its past.
``neighbours`` fetches the strong earthquakes around its regions. ``missing`` asks for one by its
time, and ``reread`` does so for the old ones of active sequences.
``answers``, ``files`` and ``pushed`` decide which stored events each adds, revises or withdraws.
"""

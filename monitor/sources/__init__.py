"""Ask providers, judge their health, store their solutions, and make earthquakes of those.

``fdsn`` speaks to a provider. ``poller`` asks it what is new, in pieces if it is ``busy``.
``neighbours`` asks for the strong earthquakes around its regions, ``reread`` for its last weeks,
and ``backfill`` for its past. Every answer and push goes through ``intake``: ``full_record`` adds
the review state, ``answers`` stores the solutions, and ``health`` helps to judge what is absent.
``files`` stores the solutions of an import. ``earthquakes`` then applies ``catalog.rules``.
"""

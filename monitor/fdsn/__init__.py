"""Ask an FDSN event service for everything in a span of time, whatever its quirks.

``feed`` chooses the format and splits what is too large, ``client`` makes one query,
``replies`` classifies what comes back, ``scope`` is what is asked for, ``providers`` is who.
"""

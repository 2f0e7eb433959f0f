"""Alerts: what the detector found, and what it is worth. Pure.

``lifecycle`` turns chains into alerts, and ``identity`` keeps their ids through revisions.
``measures`` adds the chance and the outlook, and judges the gates. ``track_record`` counts how
earlier alerts ended.
"""

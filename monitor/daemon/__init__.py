"""The running service: poll → store → detect → notify.

``service`` owns the threads, and ``poller`` is one source's cycle. ``detect`` has each detector
``rerun`` over what changed, ``appraise`` adds the measures, and ``announce`` decides what to say.
``worker`` runs the ``upkeep`` apart from all that, and ``history`` brings in the past.
"""

"""The rule that picks sequences and runs their alerts. Pure: no clock, no I/O.

``selection`` → ``windows`` and ``thinning`` → ``candidates`` → ``lifecycle`` → ``alert``.
``appraisal`` adds ``chance`` and the outlook, which ``worth`` puts in words.
The daemon and ``replay`` both drive ``lifecycle.Tracker``.
"""

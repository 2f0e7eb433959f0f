"""The rule that picks sequences and runs their alerts. Pure: no clock, no I/O.

``selection`` → ``windows`` and ``thinning`` → ``candidates`` → ``lifecycle`` → ``alert``.
The daemon and ``replay`` both drive ``lifecycle.Tracker``.
"""

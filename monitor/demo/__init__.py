"""What ``foreshock demo`` plays to the real daemon, and the sample message of ``foreshock check``.

``stories`` has the papers' sequences, and ``crisis`` a simulated one. ``run`` puts the daemon
between an event ``service`` and a webhook ``receiver``, both on ``loopback``.
"""

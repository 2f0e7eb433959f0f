"""Alerts: what the detector found, what it is worth, and what to announce. Pure.

``lifecycle.reconcile`` is the way in, for the daemon and for ``replay``. It uses ``identity`` to
keep ids, ``measures`` for the chance, outlook and gates, and ``messages`` for what to send.
"""

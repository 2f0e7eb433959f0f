"""The law's rule, which finds falling sequences. Pure: no clock, no I/O.

``windows`` and ``thinning`` find the events before each earthquake, and ``candidates`` fits them.
``tracker`` joins the fits that pass into a ``chain``, which becomes an alert in
``monitor.alerts``. ``chance`` compares a fit with shuffled orders.

``ladder`` keeps a swarm from slowing the search of windows. ``bulk`` gives a large catalogue the
loops in ``compiled_windows`` and ``compiled_fit``, which the daemon never loads.
"""

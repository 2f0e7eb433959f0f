"""The daemon's HTTP side. Everything here is read-only.

``app`` joins the JSON ``api``, the ``pages`` and the ``picture_routes``. They read the store
through ``views``. ``pictures`` are drawn in a child process. Another works out the ``record``, for
the ``record_routes``.
"""

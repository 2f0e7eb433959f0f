"""The reports of ``foreshock stats``, one to a file.

In each, ``compute`` returns the report's JSON, ``show`` prints that, and ``plot`` draws it.
Matplotlib is slow to import, so only ``plot`` does.
"""

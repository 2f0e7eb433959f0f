"""The reports of ``foreshock forecast`` and ``foreshock stats``, one to a file.

In each, ``compute`` returns the report, ``show`` prints it, and ``plot`` draws it.
Matplotlib is slow to import, so only ``plot`` does.
"""

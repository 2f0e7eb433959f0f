"""One cycle: read a ``snapshot``, work out the ``alerts`` and ``sequences``, and ``commit``.

``cycle`` is the way in. This package reads the store and hands plain data to the rules below it.
``renames`` keeps the sequences of a region whose name has changed.
``upkeep`` and ``refit`` are the slow work that no message waits for.
"""

"""Tables of events: delimited, space-aligned, fixed or from a workbook. FDSN text is one.

- Finding the table: ``layout``, with ``lines``, ``aligned`` and ``unaligned`` to split lines into
  cells. ``headerless`` and ``records`` declare the layouts that have no header.
- Finding the columns: ``assignment``, with ``vocabulary`` and ``names`` for the header's words.
  ``columns`` holds the result.
  ``time_columns`` and ``magnitudes`` handle the fields that take several columns.
- Reading: ``inference`` settles dates and units, and ``rows`` and ``cells`` make events.
- Checking: ``doubts`` warns of what may have been misread.
"""

"""Tables of events: delimited, space-aligned or from a workbook. FDSN text is one of them.

``layout`` finds the header and splits lines into cells, ``names`` and ``assignment`` say which
column is which, ``inference`` settles dates and units, and ``rows`` and ``cells`` make events.
"""

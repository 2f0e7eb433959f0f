"""Tables of events: delimited, space-aligned or from a workbook. FDSN text is one of them.

``layout`` finds the header and splits lines into cells, ``names`` says which column is which,
``inference`` settles dates and the depth unit, and ``rows`` and ``cells`` make events.
"""

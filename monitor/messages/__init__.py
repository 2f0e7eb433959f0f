"""What is said, to whom, and in which words. Pure.

- What: ``alert_news`` and ``region_news`` decide which changes call for a ``message``.
  For one sequence, ``difference`` sets what was told against what is true, and ``sequence_news``
  decides whether that is ``news``. They ask ``corrections``, ``strong_events`` and ``pace``.
- To whom: ``routing`` chooses the channels, and says how long an update waits and when a pager
  rings. A ``ledger`` has what one recipient was told, and ``own_news`` what is news to them.
- In which words: ``wording`` fills in the ``templates``, and has the filters of the pages too.
  ``summary`` words an alert or a sequence. ``highlights`` chooses a message's figures.
- ``phrases``, ``filters``, ``caveats`` and ``language`` give them all their words.
"""

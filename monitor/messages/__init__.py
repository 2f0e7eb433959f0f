"""What is said, to whom, and in which words. Pure.

- What: ``sequence_news`` and ``alert_news`` decide which changes call for a ``message``.
- To whom: ``routing`` chooses the channels, and ``throttle`` says how long an update waits.
- In which words: ``wording`` fills in the ``templates``, and has the filters of the pages too.
  ``summary`` words an alert or a sequence. All of them use ``phrases`` and ``caveats``.
"""

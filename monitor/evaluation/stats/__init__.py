"""The reports of ``foreshock stats``. Each takes ordered earthquakes and returns its JSON."""

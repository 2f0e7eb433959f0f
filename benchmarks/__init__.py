"""Speed and memory, as ratios measured in one run. ``make bench`` runs all; ``ONLY=name`` one."""

"""The formulas, as pure functions on arrays.

Three quantities are easily confused, and are named apart throughout: ``HANKS_KANAMORI`` is the
papers' b = 3.45, ``b_value`` is the Gutenberg-Richter slope in log10, and ``beta`` is that
slope in natural logarithms.
"""

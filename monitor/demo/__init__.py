"""The papers' sequences, served over loopback to the real daemon. The tests use the same parts."""

"""The daemon's HTTP side. Everything here is read-only."""

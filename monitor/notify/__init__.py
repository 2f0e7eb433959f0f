"""Deliver the outbox. ``courier`` retries and keeps order; each channel only sends."""

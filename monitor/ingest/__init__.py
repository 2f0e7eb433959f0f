"""Decide which stored events a source's answer or a file adds, revises or withdraws."""

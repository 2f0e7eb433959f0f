"""Plots. Each function returns a Matplotlib figure, made without pyplot so that threads may."""

"""Forecasts from ordinary clustering. The foreshock law plays no part in them.

``model`` holds the interface, and each model has a package. ``region_model`` lists the models by
name, fits one to a region's ``history``, and gives the outlook that alerts carry.
"""

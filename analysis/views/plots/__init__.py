"""Figures of results, drawn with matplotlib's Figure API."""

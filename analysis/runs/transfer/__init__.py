"""Analyses that pass the scale on, to a customer's thermometer or a strip lamp."""

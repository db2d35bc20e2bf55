"""Comparing a run with station measurements."""

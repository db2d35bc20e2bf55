"""Prescribed emissions."""

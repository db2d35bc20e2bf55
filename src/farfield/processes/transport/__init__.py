"""Advection, turbulent mixing and convection."""

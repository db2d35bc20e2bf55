"""Mechanism files, and the kernels generated from them."""

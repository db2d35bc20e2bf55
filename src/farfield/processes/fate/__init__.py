"""Persistent substances in air, soil, sea and vegetation, after the hemispheric model of MSC-E."""

"""Weather from reanalysis files."""

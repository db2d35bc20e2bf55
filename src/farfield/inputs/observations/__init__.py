"""Station measurements, from any of their formats into one table of samples."""

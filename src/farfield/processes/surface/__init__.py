"""Exchange with sea, land and snow."""

"""Everything that moves or changes a pollutant."""

"""Weather of a regional model, on its own grid and layers: MCIP and wrfout files."""

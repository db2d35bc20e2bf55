"""Weather sources, and what is derived from them."""

"""Find shut times and things that happened once, and hide them from the experts. Arrays only."""

"""Time: clocks, the regular steps that a series moves in, open hours and holidays."""

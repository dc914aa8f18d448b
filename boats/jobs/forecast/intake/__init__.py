"""Stage 1: from rows as they come to the real values on a calendar. It judges no value."""

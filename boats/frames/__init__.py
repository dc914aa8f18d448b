"""pandas frames in and out: their keys, ids and labels, and their rows as sorted arrays."""

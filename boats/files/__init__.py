"""Files as people save them, in; files that are safe to open, out."""

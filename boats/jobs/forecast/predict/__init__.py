"""Stage 3: ask every expert. It knows an expert only by what that declares."""

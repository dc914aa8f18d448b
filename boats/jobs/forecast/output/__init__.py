"""Stage 5: frames, notes and the next state. It computes no forecast."""

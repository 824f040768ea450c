"""Stage 2: decides which columns hold the times, the labels and the values."""

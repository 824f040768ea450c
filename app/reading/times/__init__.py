"""Times: from text and numbers to ticks."""

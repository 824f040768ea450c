"""Speed, accuracy and the paper's tables, one command each."""

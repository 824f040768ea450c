"""What all stages share: a table of text, the kinds of its cells, and keys of labels."""

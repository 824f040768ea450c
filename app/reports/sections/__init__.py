"""Each module works out the figures and the findings of the template with its name."""

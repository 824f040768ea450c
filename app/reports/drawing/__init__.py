"""Charts and heat maps as plain geometry, which a template writes out as SVG.

The reader's browser sets all the text, so a label in any script stays text and needs no font here.
"""

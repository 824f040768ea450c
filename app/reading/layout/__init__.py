"""Layouts: from a table or from arrays to values with their labels.

`pipeline` runs a table through four stages, which share the types in `tables`:

1. `framing` finds the header and the lines of data among titles, notes and totals.
2. `roles` makes a plan: which columns hold the times, the labels and the values.
3. `checks` judges that plan, and has another tried, refuses it or warns.
4. `grid` parses the values and puts them in place. Arrays need this stage alone.
"""

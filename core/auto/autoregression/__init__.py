"""The matrix autoregressions among `auto`'s members.

`preparation` preprocesses the series one way, `candidates` fits A, B and own lags to it,
`weighting` averages the candidates, and `selection` leads.
"""

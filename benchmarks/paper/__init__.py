"""Section 4 of Jiang, Shen, Li and Gao, rerun."""

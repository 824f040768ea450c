"""How fast the estimators are, and how much memory they take."""

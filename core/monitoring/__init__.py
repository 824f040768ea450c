"""How a fitted model fares, one step ahead, on the steps that came after its training."""

"""Matrix autoregression: arrays in, arrays out."""

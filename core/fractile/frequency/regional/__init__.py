"""Regional frequency analysis: the index flood, and the regional predictive level."""

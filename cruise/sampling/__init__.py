"""The sample and its units, the jackknife, confidence intervals, and the rows of the result."""

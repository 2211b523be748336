"""The sample and its units, the one jackknife, intervals, and the rows of the result."""

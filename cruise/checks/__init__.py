"""Making sense of a tally: could a column that was not read, or one that was, mean that a figure is wrong?"""

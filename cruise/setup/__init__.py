"""`cruise setup`: ask the owner of a tally what the file cannot show, and save the answers as its settings."""

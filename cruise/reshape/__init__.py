"""Tallies in the shapes that people keep them, brought to the one that methods read: a row for each item."""

"""Expansion of tallied trees to stand figures, with their volumes and products."""

"""Simulated stands with known totals, cruised many times with the real estimators."""

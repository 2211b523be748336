"""The registry of checks, and the checks that several methods share. A check warns, and never changes a figure."""

"""Render a report as text, CSV, JSON, xlsx or HTML. All rounding happens here."""

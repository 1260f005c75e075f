"""Turns arithmetic into straight-line Python: terms record it, and a source writes it out."""

"""The safe-stab command: arguments in, one call, text out."""

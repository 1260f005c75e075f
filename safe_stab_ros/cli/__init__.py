"""The safe-stab command and its plots."""

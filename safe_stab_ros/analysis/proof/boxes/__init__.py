"""The proof on boxes of states: nearly exact, for any V, and for a few states."""

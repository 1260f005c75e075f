"""The proof on shells between level sets of a quadratic V: for many states."""

"""The controller's program as formulas, to evaluate at many states or on boxes."""

"""Choose the aim by where things will be. The barriers still decide every command."""

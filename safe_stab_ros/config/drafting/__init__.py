"""A filter's parameter file, drafted from Nav2's parameters and from a bag."""

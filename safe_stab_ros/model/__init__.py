"""Dynamics, Lyapunov functions, barriers, and the geometry of the robot and its world."""

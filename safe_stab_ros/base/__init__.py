"""The parts of the controller for a wheeled base with a body and inertia."""

"""What stands between a robot's messages and the controller: when to trust, tick and stop."""

"""What changes when each command is held for a period, and arrives late."""

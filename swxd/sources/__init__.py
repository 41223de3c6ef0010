"""The ways in which measurements reach the daemon."""

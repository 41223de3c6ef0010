"""Alert rules and the life of an alert."""

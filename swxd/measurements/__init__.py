"""From samples as they were measured to hourly means at Earth, as known at any moment."""

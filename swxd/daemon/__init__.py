"""The running station: its cycle, its two clocks, and its dealings with the system."""

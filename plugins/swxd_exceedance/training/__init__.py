"""Building the exceedance export. Nothing here is imported by a running station."""

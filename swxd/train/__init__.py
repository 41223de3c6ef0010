"""What trainers share. Everything but `contract` needs the `train` extra."""

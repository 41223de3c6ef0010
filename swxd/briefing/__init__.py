"""What an operator is told, in the same words on the terminal and on the dashboard."""

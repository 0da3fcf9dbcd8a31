"""What editors need: highlighting."""

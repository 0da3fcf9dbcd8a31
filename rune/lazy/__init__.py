"""The lazy dialect, whose brackets choose when an expression runs."""

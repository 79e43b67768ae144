"""What a run gives: its steps, its result, and its row in the run table."""

"""Edge lists: which rows are edges, and which two columns hold their ends."""

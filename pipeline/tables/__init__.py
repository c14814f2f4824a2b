"""What a run leaves in the store: the tables' rows, where pages and plots lie, and its summary."""

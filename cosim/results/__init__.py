"""What a run leaves behind: its tables, its summary, its folder and its checkpoint."""

"""The run folder on disk: its files, and the streaming writer and reader of its trace."""

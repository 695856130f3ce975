"""What a scheme decides, how that is checked and saved, and how it becomes each node's program."""

"""What the schemes that protect with pre-connected cycles have in common."""

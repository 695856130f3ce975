"""The searches behind the schemes, for links, cycles and end-to-end paths."""

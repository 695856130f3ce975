"""Plan files, and what is worked out for one that was written by hand."""

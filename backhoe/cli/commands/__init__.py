"""Each subcommand is a function named `command`, in a file that has its name."""

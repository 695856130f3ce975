"""Mutation testing of the agent, the clock and the plant, and of spare sizing: `python -m tests.mutation --help`."""

"""One optical node: its cross-connect table, the program interpreter and the asyncio shell."""

"""One optical node: its cross-connect table, the program interpreter and the asyncio shell.

Read it in this order. `node` is the state, and `agent` hands each event to the rule for it. `failures` turns light and
notices into known cuts. `head_end` starts detours, `walks` says where each goes next, and `detours` carries them on the
`channels` of a pool. `bridges` is the other mechanism. All of them order cross-connects from the `switch`.
"""

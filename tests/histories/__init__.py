"""Seeded random histories of cuts, repairs, demands and control-plane faults, held to the five promises.

python -m tests.histories 100000
"""

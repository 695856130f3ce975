"""The values that every role shares: the network, ports, times, programs and messages."""

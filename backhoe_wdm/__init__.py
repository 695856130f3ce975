"""The words that every role shares: network, ports, programs, messages, topics and the bus."""

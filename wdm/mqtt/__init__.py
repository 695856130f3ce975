"""The roles' life on MQTT: brokers, topics, connections, and the book-keeping that lets a step settle."""

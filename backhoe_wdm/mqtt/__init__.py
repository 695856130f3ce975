"""The roles' life on MQTT: brokers, connections, topics, and the form of messages on the wire."""

"""The running controller: its core, and its shell on MQTT."""

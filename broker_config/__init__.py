"""Mosquitto's settings and access rules. `backhoe.deploy.broker_folder` fills them in for one lab."""

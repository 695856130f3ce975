"""Routing, spare-capacity accounting, the schemes and the provisioning service."""

"""A live map of a lab in the browser. It is one more MQTT client; `docs/dashboard.md` describes it.

Events go into a `Mirror`, which sorts them into steps. The `Board` holds that mirror, and one for each rival scheme.
The page asks for what it draws, and works out nothing about recovery or light for itself.
"""

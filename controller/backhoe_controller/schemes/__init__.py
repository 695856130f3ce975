"""One file for each scheme, named as `--scheme` names it. `catalog/scheme.py` says what a file must hold."""

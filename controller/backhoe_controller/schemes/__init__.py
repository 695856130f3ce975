"""One file for each scheme, named as `--scheme` names it. `controller.catalog` says what a file must hold."""

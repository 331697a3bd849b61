"""One module and one cited TOML file per market."""

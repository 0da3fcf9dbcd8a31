"""What can be known of a script without running it, for `--check`, the language server and the REPL."""

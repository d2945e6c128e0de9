"""The `relopt` command."""

"""The `twosup` command."""

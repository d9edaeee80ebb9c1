"""What `twosup report` and `twosup demo` do."""

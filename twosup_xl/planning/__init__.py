"""Items and histories in, plans out. Knows only the model and does no I/O."""

"""The worksheet functions: their description, options, broadcasting and errors."""

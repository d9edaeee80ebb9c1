"""Excel and LibreOffice: generate, install and diagnose the add-in."""

"""Where demand paths come from: a known distribution, or what histories teach."""

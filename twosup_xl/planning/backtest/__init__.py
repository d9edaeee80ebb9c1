"""Plan on the earlier part of a history, and live through the rest."""

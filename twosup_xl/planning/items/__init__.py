"""From rows, histories and settings to one record an item, with its dates as periods and its forecast."""

"""Tables with a line for each item, lot, order or offer: items, stock, open orders and price lists."""

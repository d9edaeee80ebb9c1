"""Rewrites a workbook for another host. Parts that hold no call of ours are copied as they are."""

"""The sheets of the template. The experiments workbook shares some of them."""

"""The figures in words and tables: the text summary and the HTML page."""

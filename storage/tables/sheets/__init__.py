"""A file as rows of text, whether it is delimited, aligned or a workbook."""

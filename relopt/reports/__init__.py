"""Answers as tables, workbooks and web pages."""

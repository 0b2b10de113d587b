"""Reads the text of documents for retrieval. It runs as a cell, so a parser's flaw stays inside the sandbox."""

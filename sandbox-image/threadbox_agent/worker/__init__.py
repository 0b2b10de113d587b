"""The process that runs cells and holds the variables."""

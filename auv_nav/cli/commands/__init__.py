"""The commands and their arguments. Each imports its work only when it runs."""

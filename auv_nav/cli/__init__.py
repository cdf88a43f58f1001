"""The `auv-nav` command."""

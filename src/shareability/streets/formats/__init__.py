"""One module for each map format, and `detect`, which tells them apart."""

"""What the system tests share. tests/system/README.md describes it."""

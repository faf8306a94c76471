"""`python -m cairn` is the `cairn` command."""

from _cairn_command import main

main()

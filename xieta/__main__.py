"""`python -m xieta`."""

from xieta.cli import main

main()

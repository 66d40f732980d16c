"""`python -m passpunkt`."""

from passpunkt.cli import main

main()

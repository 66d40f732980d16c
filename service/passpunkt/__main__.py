"""Run the command as `python -m passpunkt`."""

from passpunkt.cli import main

main()

import sys

from twosup_xl.command.cli import main

if __name__ == "__main__":
    sys.exit(main())

"""`python -m rune`"""

from rune.cli import main

main()

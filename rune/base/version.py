"""The version, apart so that the build can read it without importing Rune."""

VERSION = "0.1.0"

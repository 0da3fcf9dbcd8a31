"""Handles, which carry any value through a `void *`. Making and following one is native."""

from rune.runtime.values import Kind

#: The kind of the box that links to a handle's value, and that its address is a weak reference to.
CARRIER = Kind()

"""The support code at the start of every generated module. Rune itself never imports it.

The files are joined in the order of `support.PARTS`, each without its imports, so `tables` imports all that they need.
A header's names share the module with these, so each global starts with an underscore.
"""

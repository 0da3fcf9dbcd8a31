"""`rune --lsp`: the language server. Only this folder needs pygls."""

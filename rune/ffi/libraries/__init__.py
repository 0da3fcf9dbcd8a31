"""From a symbol to its address: finding libraries, and opening them."""

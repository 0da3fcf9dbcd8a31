"""The first stage: from outlines and the values of one call to typed steps, with every check spelled out."""

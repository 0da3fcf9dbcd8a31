"""From declarations to addresses: finding and opening libraries, and building what they lack."""

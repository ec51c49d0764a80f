"""Private: numerics. Arrays in, arrays out."""

"""Private: pulses, event trains and the simulated mouse."""

"""Private: other time series beside the EEG."""

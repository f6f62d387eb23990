"""From a tuner's settings to a result: parameters, trials, the final fit, and warnings."""

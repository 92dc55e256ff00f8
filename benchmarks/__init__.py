"""Speed, memory and accuracy, measured beside baselines. Run `make benchmark`."""

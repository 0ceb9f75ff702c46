"""What the detector, the monitor and the explanations all stand on."""

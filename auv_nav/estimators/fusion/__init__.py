"""`fusion`: an error-state Kalman filter that calibrates its sensors as it goes."""

"""What the readings and the well's dimensions say before any model is fitted."""

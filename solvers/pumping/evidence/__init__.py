"""What a pumping test shows whatever model is fitted to it: its flow regimes, and trials on its parts."""

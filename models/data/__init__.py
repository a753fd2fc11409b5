"""What a model may see: information sets, frequencies, targets and design matrices."""

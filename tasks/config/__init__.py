"""Studies as data: params.yaml and its validation."""

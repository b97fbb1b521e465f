"""Optimal control by direct transcription. Knows nothing of vehicles."""

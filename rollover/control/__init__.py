"""Feedback laws, actuators and sensors."""

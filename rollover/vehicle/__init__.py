"""Physics only: parameters, tires, models and maneuvers. No files and no solver."""

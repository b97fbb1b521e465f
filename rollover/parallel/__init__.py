"""Process and Dask pools. They know nothing of vehicles."""

"""A design and the truth in, detections out. It knows neither SimPy nor files."""

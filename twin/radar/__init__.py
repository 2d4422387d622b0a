"""A design and the truth in, detections out. It knows neither SimPy nor files.

``exposure.py`` adds up what a look receives, ``detector.py`` says how likely that is to be
detected, ``accuracy.py`` how well it is then located, and ``looks.py`` draws the detections.
"""

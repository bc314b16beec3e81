"""This package repeats the paper's experiments, and sets its published figures beside ours.

``reproducing`` holds the public function. ``sources`` finds the networks, ``experiments`` measures
them, and ``store`` saves each measurement. ``comparing`` sets them beside the figures in
``published``, and ``result`` writes the report.
"""

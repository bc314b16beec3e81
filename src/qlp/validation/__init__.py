"""This package hides links, measures how well a ranking finds them, and tunes parameters by it."""

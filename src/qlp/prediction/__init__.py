"""The main job: from a network to its likeliest missing links."""

"""The experiments of the paper, with its published figures beside ours."""

"""This package estimates what a quantum computer would need, and whether it would be faster.

``shot_counts`` finds how many shots hit the best pairs, ``fault_tolerant`` what one shot costs
under error correction, and ``crossover`` from what size that beats a classical computer.
"""

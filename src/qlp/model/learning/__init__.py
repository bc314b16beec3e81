"""This package learns from the outcomes of tested pairs which pairs to test next.

``process.py`` has the statistics, ``pool.py`` puts any method's scores on one scale, and
``learned.py`` joins the two to score and rank pairs. All three work in positions of the layout.
"""

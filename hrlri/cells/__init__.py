"""The 1-D solver `cells`: Gauss collocation on the cells between characteristics.

docs/how-it-works/cells.md derives the method and names its symbols.
"""

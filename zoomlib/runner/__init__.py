"""The command `zoomlib figures`, which runs the notebooks and saves their results.

`cli` reads the command line, and `figures` directs the work. `parameters` reads the values after
-p, `capacity` decides how many notebooks run at once, `execution` runs one, and `publishing` puts
its files in place. The library itself never imports this package.
"""

"""What every layer needs, and that knows nothing of statistics.

alignment  arrays as C may read them
extras     optional dependencies, imported on first use
lists      one name or many, and the first few for a message
limits     limits of size and precision
numbers    as messages show them
typing     names for the types that recur
"""

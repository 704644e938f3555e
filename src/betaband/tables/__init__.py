"""The one reader of tables: test results, points of fields, tables of runs, and columns that a solver wrote."""

"""Networks and demands as rows of cells: CSV, Excel, matrices and edge lists."""

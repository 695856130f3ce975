"""Results as text, spreadsheets, charts and pages. matplotlib is imported only when something is drawn."""

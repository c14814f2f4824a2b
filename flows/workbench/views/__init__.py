"""What the pages draw: fits, records and files, as charts for Plotly."""

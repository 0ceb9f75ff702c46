"""What is looked at? The aspects of the rows, and the series that they give."""

"""Finding the polynomials and writing the export. The daemon never imports this."""

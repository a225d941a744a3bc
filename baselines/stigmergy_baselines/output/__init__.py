"""What results are written with: atomic files, CSV, figures and labels."""

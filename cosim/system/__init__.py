"""What the machine offers: atomic files, plain data, free memory."""

"""Takes in a call's settings and files, and questions those that look wrong."""

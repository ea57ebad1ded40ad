"""Lines of styled text, tables and plots, in Unicode or in ASCII. Nothing here knows of surveying."""

"""The parts of the page that leads from a visitor's own files to a report."""

"""The parts of the page. Each turns a Frame into elements or a Chart, and knows no browser."""

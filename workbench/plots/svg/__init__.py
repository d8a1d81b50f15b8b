"""A plotly figure as SVG. Matplotlib draws it again, as plotly's own export needs a browser."""

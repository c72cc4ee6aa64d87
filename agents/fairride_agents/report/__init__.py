"""How results are shown: tables as text, HTML and LaTeX, figures, and the page that holds them."""

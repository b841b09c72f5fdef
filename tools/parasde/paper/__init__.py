"""The experiments of Legoll, Lelièvre, Myerscough and Samaey (arXiv 1912.09240)."""

"""The experiments of Yu et al. (arXiv 2605.26901), on the synthetic stand-in for their fleet."""

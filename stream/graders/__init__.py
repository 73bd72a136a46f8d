"""One grading method a file, each after `contract.py`. `stream/methods.py` lists them."""

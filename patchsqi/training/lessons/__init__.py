"""What the learned grader is taught from: short clips, each with what is known of its grade.

Every label that is computed here, from a known mix of heart and noise, is model-labelled.
"""

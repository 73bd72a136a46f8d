from stream.graders import Batch as Batch  # FORWARD
from stream.graders import Grader as Grader  # FORWARD

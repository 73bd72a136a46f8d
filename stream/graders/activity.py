from stream.graders.kernel_graders import REJECTED_SHARE as REJECTED_SHARE  # FORWARD
from stream.graders.kernel_graders import SEGMENT_S as SEGMENT_S  # FORWARD
from stream.graders.kernel_graders import mean_noise as mean_noise  # FORWARD

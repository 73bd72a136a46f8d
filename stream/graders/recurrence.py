import numpy as np
import pywt

from firmware_model.codes import RATE_HZ
from stream.graders.recurrence_plot import recurrence_measures
from stream.graders.spectral import Signal, butterworth

DOWER_LEADS = ("V1", "V2", "V3", "V4", "V5", "V6", "I", "II")
INVERSE_DOWER = np.array(
    [
        [-0.172, -0.074, 0.122, 0.231, 0.239, 0.194, 0.156, -0.010],
        [0.057, -0.019, -0.106, -0.022, 0.041, 0.048, -0.227, 0.887],
        [-0.229, -0.310, -0.246, -0.063, 0.055, 0.108, 0.022, 0.102],
    ]
)

from firmware_model.accumulators.activity import hf_noise as hf_noise  # FORWARD

from patchsqi.training.fit_patch import predict as predict  # FORWARD

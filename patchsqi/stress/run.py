from patchsqi.stress.experiment import run_stress_test as stress  # noqa: F401  # FORWARD

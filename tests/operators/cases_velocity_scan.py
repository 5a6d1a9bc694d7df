from opsep.operators import VelocityScan

CASES = {
    "VelocityScan": lambda dtype: VelocityScan(
        40, [-130, 0, 45, 260], [1400, 1900, 3000], dt=0.004, t0=-0.01, max_stretch=1.0, dtype=dtype
    ),
}

try:
    from hypothesis import HealthCheck, settings
except ImportError:  # the ROS tests have no use for it
    pass
else:
    settings.register_profile(
        "seeded",
        derandomize=True,
        database=None,
        deadline=None,
        max_examples=50,
        suppress_health_check=[HealthCheck.too_slow],
    )
    settings.load_profile("seeded")

"""Sound speed, and depth from pressure."""

from auv_nav.earth.frames import Real

PA_PER_DBAR = 1e4
_STANDARD_DENSITY_KG_M3 = 1028.1  # 0 degrees C, salinity 35, at the surface


def sound_speed_m_s(temperature_C: Real, salinity_psu: Real, depth_m: Real) -> Real:
    """Medwin (1975): made for 0 to 35 degrees C, salinity to 45 and depths to 1000 m."""
    t = temperature_C
    fresh = 1449.2 + 4.6 * t - 0.055 * t**2 + 0.00029 * t**3
    return fresh + (1.34 - 0.01 * t) * (salinity_psu - 35.0) + 0.016 * depth_m


def depth_m(sea_pressure_Pa: Real, gravity_m_s2: Real, surface_density_kg_m3: float) -> Real:
    """The UNESCO formula (Fofonoff and Millard 1983), rescaled from its standard ocean."""
    p = sea_pressure_Pa / PA_PER_DBAR
    geopotential = (((-1.82e-15 * p + 2.279e-10) * p - 2.2512e-5) * p + 9.72659) * p
    standard_m = geopotential / (gravity_m_s2 + 1.092e-6 * p)
    return standard_m * _STANDARD_DENSITY_KG_M3 / surface_density_kg_m3

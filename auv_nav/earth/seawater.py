"""Sound speed, density, depth and pressure, and salinity from conductivity."""

import math

from auv_nav.earth.frames import Real

PA_PER_DBAR = 1e4
_STANDARD_DENSITY_KG_M3 = 1028.1  # 0 degrees C, salinity 35, at the surface
_STANDARD_CONDUCTIVITY_S_M = 4.2914  # 15 degrees C, salinity 35, at the surface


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


def sea_pressure_Pa(depth_m: Real) -> Real:
    """Saunders (1981), at mid-latitude: within 0.3 %."""
    fit = 1 - 8.545e-3
    return PA_PER_DBAR * (fit - (fit**2 - 8.84e-6 * depth_m) ** 0.5) / 4.42e-6


def density_kg_m3(temperature_C: Real, salinity_psu: Real, sea_pressure_Pa: Real) -> Real:
    """In situ, by EOS-80 (Fofonoff and Millard 1983)."""
    t, s, bar = 1.00024 * temperature_C, salinity_psu, sea_pressure_Pa / 1e5
    surface = (
        _series(t, 999.842594, 6.793952e-2, -9.095290e-3, 1.001685e-4, -1.120083e-6, 6.536332e-9)
        + s * _series(t, 8.24493e-1, -4.0899e-3, 7.6438e-5, -8.2467e-7, 5.3875e-9)
        + s**1.5 * _series(t, -5.72466e-3, 1.0227e-4, -1.6546e-6)
        + s**2 * 4.8314e-4
    )
    modulus_bar = _series(
        bar,
        _series(t, 19652.21, 148.4206, -2.327105, 1.360477e-2, -5.155288e-5)
        + s * _series(t, 54.6746, -0.603459, 1.09987e-2, -6.1670e-5)
        + s**1.5 * _series(t, 7.944e-2, 1.6483e-2, -5.3009e-4),
        _series(t, 3.239908, 1.43713e-3, 1.16092e-4, -5.77905e-7)
        + s * _series(t, 2.2838e-3, -1.0981e-5, -1.6078e-6)
        + s**1.5 * 1.91075e-4,
        _series(t, 8.50935e-5, -6.12293e-6, 5.2787e-8)
        + s * _series(t, -9.9348e-7, 2.0816e-8, 9.1697e-10),
    )
    return surface / (1 - bar / modulus_bar)


def salinity_psu(conductivity_S_m: float, temperature_C: float, sea_pressure_Pa: float) -> float:
    """PSS-78 (Fofonoff and Millard 1983). It is made for 2 to 42, and within 0.02 below that."""
    t, p = 1.00024 * temperature_C, sea_pressure_Pa / PA_PER_DBAR  # the scale is IPTS-68's
    ratio = max(conductivity_S_m, 0.0) / _STANDARD_CONDUCTIVITY_S_M
    by_temperature = _series(t, 0.6766097, 2.00564e-2, 1.104259e-4, -6.9698e-7, 1.0031e-9)
    by_pressure = 1 + _series(p, 0, 2.070e-5, -6.370e-10, 3.989e-15) / (
        _series(t, 1, 3.426e-2, 4.464e-4) + (0.4215 - 3.107e-3 * t) * ratio
    )
    root = math.sqrt(ratio / (by_pressure * by_temperature))
    at_15_C = _series(root, 0.0080, -0.1692, 25.3851, 14.0941, -7.0261, 2.7081)
    change = _series(root, 0.0005, -0.0056, -0.0066, -0.0375, 0.0636, -0.0144)
    return at_15_C + change * (t - 15) / (1 + 0.0162 * (t - 15))


def _series(x: Real, *coefficients: Real) -> Real:
    return sum(coefficient * x**power for power, coefficient in enumerate(coefficients))

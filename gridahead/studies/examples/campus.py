"""The campus of Witharama et al. 2024, on its time-of-use tariff and on spot prices."""

from gridahead.studies.examples.parts import SUN, Files, bump, site_files

ORIGIN = "After Witharama et al. 2024. The tariff and the battery's 0.5 C are theirs.\nAll other numbers are made up."
CYCLE_LIFE = [{"depth": 0.2, "cycles": 15500}, {"depth": 0.6, "cycles": 6800}, {"depth": 1.0, "cycles": 3400}]
TARIFF = {
    "import": [
        {"from": "05:30", "to": "18:30", "price": 47},
        {"from": "18:30", "to": "22:30", "price": 55},
        {"from": "22:30", "to": "05:30", "price": 39},
    ],
    "export": 22,
}
LKR_PER_AUD = 200


def campus_files() -> Files:
    profiles = {"load_kw": 55 + 120 * bump(12, 4) + 65 * bump(19.5, 2), "solar_kw": 260 * SUN**1.5}
    spot_price = 0.09 + 0.05 * bump(7, 1.5) - 0.12 * bump(12.5, 3) + 0.16 * bump(19, 1.8)
    on_tariff = {"name": "time-of-use tariff", "timezone": "Asia/Colombo", "currency": "LKR", "tariff": TARIFF}
    on_spot = {"name": "spot prices", "timezone": "Australia/Melbourne", "currency": "AUD"}
    spot_inputs = {**profiles, "import_price": spot_price + 0.04, "export_price": spot_price}
    return site_files("tariff", ORIGIN, on_tariff | _equipment(1), profiles) | site_files(
        "spot", f"{ORIGIN} So are the spot prices.", on_spot | _equipment(LKR_PER_AUD), spot_inputs
    )


def _equipment(lkr_per_unit_of_money: float) -> dict[str, object]:
    return {
        "grid": {"max_import_kw": 500, "max_export_kw": 60},
        "battery": {
            "capacity_kwh": 400,
            "max_charge_kw": 200,
            "max_discharge_kw": 200,
            "soc_min": 0.2,
            "soc_max": 0.8,
            "soc_initial": 0.5,
            "wear": {"model": "depth", "replacement_cost": 16.2e6 / lkr_per_unit_of_money, "cycle_life": CYCLE_LIFE},
        },
        "shiftable_loads": [
            {"name": "pump", "power_kw": 22, "duration": "3h", "from": "05:00", "to": "17:00"},
            {"name": "kiln", "power_kw": 18, "duration": "2h", "from": "08:00", "to": "22:00", "usual_start": "18:00"},
            {"name": "laundry", "power_kw": 15, "duration": "2h", "from": "07:00", "to": "20:00"},
        ],
        "sheddable_loads": [
            {"name": "cooling", "power_kw": 14, "from": "17:00", "to": "20:00", "penalty": 2400 / lkr_per_unit_of_money}
        ],
    }

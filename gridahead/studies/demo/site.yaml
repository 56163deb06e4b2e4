# A simulated campus, made by `gridahead demo` for $day.
# Nothing in data/ was measured. Change anything here, and run the demo again to see what it does.
name: Simulated campus
timezone: Asia/Colombo
location: {latitude: 6.797, longitude: 79.901}
country: LK                    # for public holidays
currency: LKR
step: 15min

tariff:                        # the Sri Lankan time-of-use tariff of Witharama et al. 2024
  import:
    - {from: 05:30, to: 18:30, price: 47}
    - {from: 18:30, to: 22:30, price: 55}
    - {from: 22:30, to: 05:30, price: 39}
  export: 22
  demand_charge: {price_per_kw: 1600, interval: 15min, peak_so_far_kw: 280}
  fixed_per_month: 5000

grid:
  max_import_kw: 500
  max_export_kw: 60
  outages:
    - {from: ${day}T19:00, to: ${day}T20:00}

battery:
  capacity_kwh: 600
  max_charge_kw: 300
  max_discharge_kw: 300
  charge_efficiency: 96%
  discharge_efficiency: 96%
  soc_min: 15%
  soc_max: 90%
  soc_initial: 40%
  wear:
    model: depth
    replacement_cost: 24000000
    cycle_life: [{depth: 20%, cycles: 21000}, {depth: 60%, cycles: 10500}, {depth: 100%, cycles: 6000}]

shiftable_loads:
  - {name: Water pump, power_kw: 22, duration: 3h, from: 02:00, to: 17:00, usual_start: 08:00}
  - {name: Laundry, power_kw: 30, duration: 2h, from: 06:00, to: 22:00, usual_start: 18:30}
  - {name: Bus chargers, power_kw: 50, duration: 4h, from: 21:00, to: 06:00, interruptible: true}

sheddable_loads:
  - {name: Library cooling, power_kw: 25, from: 13:00, to: 16:00, penalty: 6000}
  - {name: Hall cooling, power_kw: 18, from: 18:30, to: 21:00, penalty: 1800}

data:
  load: {path: data/simulated_meters.csv, column: load_kw, unit: kW}
  solar: {path: data/simulated_meters.csv, column: solar_kw, unit: kW}
  weather:                     # as measured
    irradiance: {path: data/simulated_station.csv, column: irradiance}
    temperature: {path: data/simulated_station.csv, column: temperature}
  weather_forecast:            # as known the evening before
    irradiance: {path: data/simulated_forecast.csv, column: irradiance}
    temperature: {path: data/simulated_forecast.csv, column: temperature}

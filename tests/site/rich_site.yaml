name: Mühle am Bach
timezone: Europe/Berlin
location: {latitude: 48.1, longitude: 11.6}
country: DE-BY
currency: €
step: 30min
issue_time: "21:30"
tariff:
  billing_day: 14
  import:
    - name: Spitze
      from: "17:00"
      to: "20:00"
      days: workday
      months: nov-feb
      price: 0.45
    - blocks:
        - {up_to_kwh: 300, price: 0.2}
        - {up_to_kwh_per_kw: 90, price: 0.25}
        - {price: 0.3}
  net_metering: {credit_expires: jan}
  fixed_per_day: 0.5
  minimum_per_year: 900
  earlier_peaks_kw: {2024-11: 40}
  demand_charges:
    - name: Höchstlast
      price_per_kva: 9
      power_factor: 90%
      interval: 60min
      ratchet: [{share: 0.8, months: 11, peaks_of: jun-aug}]
      floor_kw: 5
    - {name: Stufen, top_days: 3, steps: [{up_to_kw: 5, price: 20}, {price: 50}]}
    - windows: [{from: "08:00", to: "12:00", clock: UTC}]
      tiers: [{up_to_kw: 10, price_per_kw: 2}, {price_per_kw_day: 0.1}]
  changes:
    - from: 2025-01-15
      import: {scale: 1.1, add: [{days: weekend, price: 0.05}, {price: 0.1}], min: 0, max: 1, tax: 19%}
      export: 0.08
      demand_charge: {price_per_kw: 80, span: year, peak_so_far_kw: 3}
grid:
  max_import_kw: 60
  outages: [{from: "2025-01-14T10:00", to: "2025-01-14T11:00"}]
events: [{from: "2025-01-14T17:00+01:00", to: "2025-01-14T18:00+01:00", baseline_kw: 9, reward_per_kwh: 1}]
batteries:
  - name: Keller
    capacity_kwh: 30
    max_charge_kw: 10
    max_discharge_kw: 10
    soc_min: 10%
    reserve: [{from: "16:00", to: "18:00", soc: 0.4}]
    wear:
      model: depth
      replacement_cost: 9000
      cycle_life: [{depth: 0.5, cycles: 9000}, {depth: 1, cycles: 6000}]
vehicles:
  - name: Citroën
    from: "18:00"
    to: "07:00"
    capacity_kwh: 50
    max_charge_kw: 11
    arrival_soc: 0.3
    departure_soc: 0.8
    departures: [{at: "2025-01-15T05:00", soc: 0.9}]
heat_stores:
  - name: Wärmespeicher
    litres: 300
    min_temperature: 40
    max_temperature: 60
    max_power_kw: 3
    cop: [{temperature: -5, cop: 2}, {temperature: 15, cop: 4}]
    draw_kw: 0.4
shiftable_loads: [{name: Pumpe, power_kw: 2, duration: 1.5h, from: 9am, to: 5pm, usual_start: "10:00"}]
sheddable_loads: [{name: Kühlung, power_kw: 3, from: "13:00", to: "15:00", penalty: 4}]
generators: [{name: Diesel, min_kw: 2, max_kw: 20, price_per_kwh: 0.5, min_up: 1h}]
control:
  replan_every: 1h
  mqtt:
    url: mqtt://127.0.0.1:1883
    stale_after: 90s
    readings:
      load: {topic: haus/last, unit: W}
      batteries: {Keller: {soc: {topic: akku, unit: "%"}}}
data:
  load: {path: data/zähler.csv, column: Wirkleistung Süd, plus: [3], unit: kW, timezone: UTC+1, encoding: cp1252}
  weather_forecast: open-meteo
webhook: http://127.0.0.1:9/hook

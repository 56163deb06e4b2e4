# A tariff that changes on a date, so that past days keep their prices.
# The prices are illustrative. Put in those of your own tariff sheet, and add your meter under `data:`.
#
# Worked bill, June 2025, with 10 days at the old prices and 20 at the new. The load is 10 kW, but 30 kW on the 5th
# from 12:00 to 13:00. Both demand charges are on the whole month's peak, and share it by their days.
#   energy   old, 2,420 kWh × 0.20           484.00
#            new, 4,800 kWh × 0.25         1,200.00
#   demand   old, 30 kW × 9 × 10 / 30         90.00
#            new, 30 kW × 12 × 20 / 30       240.00
#   fixed    30 days × 1                      30.00
#   total                                  2,044.00
timezone: Europe/Dublin
currency: EUR
tariff:
  import: 0.20
  demand_charges: [{name: capacity, price_per_kw: 9}]
  fixed_per_day: 1
  changes:  # a key that a change leaves out stays as it was
    - from: 2025-06-11
      import: 0.25
      demand_charges: [{name: capacity, price_per_kw: 12}]

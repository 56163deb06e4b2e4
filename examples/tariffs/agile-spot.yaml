# Great Britain: a formula on the market price in the manner of Octopus Agile, with a peak premium and a cap.
# The prices are illustrative. Put in those of your own tariff sheet, and add your meter under `data:`.
#
# Worked bill, November 2025. The load is 1 kW. The market price is 0.08, but 0.50 on the 12th from 17:00 to 18:00.
#   energy   16:00 to 19:00, 89 kWh × (2.2 × 0.08 + 0.12) × 1.05     27.6612
#            that one hour, 1 kWh × the cap of 0.95 × 1.05            0.9975
#            other hours, 630 kWh × 2.2 × 0.08 × 1.05               116.4240     145.08
#   fixed    30 days × 0.50                                                       15.00
#   total                                                                        160.08
timezone: Europe/London
currency: GBP
step: 30min
tariff:
  import:
    scale: 2.2
    add: [{from: "16:00", to: "19:00", price: 0.12}, {price: 0}]
    max: 0.95  # before tax
    tax: 5%
  export: 0.15
  fixed_per_day: 0.50
data:
  import_price: {path: data/prices.csv, unit: per_kWh}  # the market's price, before the formula

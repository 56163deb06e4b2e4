# The Nordic countries: the spot price, a network fee by time of use, and VAT. Export earns the spot price less a fee.
# The prices are illustrative. Put in those of your own tariff sheet, and add your meter under `data:`.
#
# Worked bill, February 2025, which has 20 weekdays. The site imports 2 kW, but exports 4 kW on Sunday the 9th from
# 12:00 to 13:00. The spot price is 0.10.
#   energy   weekdays, 20 × 16 h × 2 kW = 640 kWh × (0.10 + 0.06) × 1.25     128.00
#            other hours, 351 h × 2 kW = 702 kWh × (0.10 + 0.02) × 1.25      105.30
#            export, 4 kWh × (0.10 − 0.01)                                    −0.36
#   fixed                                                                     12.00
#   total                                                                    244.94
timezone: Europe/Helsinki
currency: EUR
tariff:
  import:
    add: [{from: "06:00", to: "22:00", days: weekday, price: 0.06}, {price: 0.02}]
    tax: 25%
  export: {add: -0.01}  # on the same spot price, as there is no data.export_price
  fixed_per_month: 12
data:
  import_price: {path: data/prices.csv, unit: per_kWh}  # the spot price; files often have it per_MWh

# United States: several demand charges, each with its own window and season.
# The prices are illustrative. Put in those of your own tariff sheet, and add your meter under `data:`.
#
# Worked bill, July 2025. The load is 100 kW, but 200 kW on Tuesday the 8th from 17:00 to 18:00, and 300 kW on
# Saturday the 12th from 10:00 to 11:00. That is 74,700 kWh. The month has 23 weekdays.
#   energy   on-peak, 23 × 5 h × 100 kW + 100 = 11,600 kWh × 0.18     2,088.00
#            off-peak, 63,100 kWh × 0.10                              6,310.00
#   demand   anytime, 300 kW × 20                                     6,000.00
#            summer peak, 200 kW × 15                                 3,000.00
#   fixed    31 days × 10                                               310.00
#   total                                                            17,708.00
timezone: America/Los_Angeles
currency: USD
tariff:
  import:  # the first period that matches counts
    - {name: summer on-peak, from: "16:00", to: "21:00", days: weekday, months: jun-sep, price: 0.18}
    - {name: winter on-peak, from: "16:00", to: "21:00", days: weekday, price: 0.13}
    - {name: off-peak, price: 0.10}
  demand_charges:
    - {name: anytime, price_per_kw: 20, interval: 15min}
    - {name: summer peak, price_per_kw: 15, interval: 15min, from: "16:00", to: "21:00", days: weekday, months: jun-sep}
    - {name: winter peak, price_per_kw: 3, interval: 15min, from: "16:00", to: "21:00", days: weekday, months: oct-may}
  fixed_per_day: 10

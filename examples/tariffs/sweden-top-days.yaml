# Sweden: a price per kW on the mean of the three highest days, in the daytime of workdays.
# The prices are illustrative. Put in those of your own tariff sheet, and add your meter under `data:`.
#
# Worked bill, January 2025. The load is 3 kW. From 08:00 to 09:00 it is 12 kW on the 7th, 9 kW on the 15th and 6 kW
# on the 23rd. It is 15 kW at that hour on Monday the 6th, which is a public holiday and does not count.
#   energy   744 h × 3 kW + 9 + 6 + 3 + 12 = 2,262 kWh × 1.10     2,488.20
#   demand   (12 + 9 + 6) / 3 = 9 kW × 80                           720.00
#   fixed                                                           365.00
#   total                                                         3,573.20
timezone: Europe/Stockholm
country: SE  # for its public holidays
currency: SEK
tariff:
  import: 1.10
  demand_charges:
    - {name: effektavgift, price_per_kw: 80, interval: 60min, top_days: 3, from: "07:00", to: "19:00", days: workday}
  fixed_per_month: 365

# Germany: one price on the highest quarter of an hour in the calendar year.
# The prices are illustrative. Put in those of your own tariff sheet, and add your meter under `data:`.
#
# A month is billed for what it adds to the year's peak.
# Worked bills, January to March 2025. The load is 100 kW, but 180 kW on 15 January from 09:00 to 09:15, and 220 kW
# on 12 March from 09:00 to 09:15. March has 743 hours, because the clocks go forward.
#              energy, at 0.20           demand, at 120                     fixed        total
#   January    74,420 kWh   14,884.00    180 kW               21,600.00     50.00    36,534.00
#   February   67,200 kWh   13,440.00    no new peak               0.00     50.00    13,490.00
#   March      74,330 kWh   14,866.00    220 − 180 = 40 kW     4,800.00     50.00    19,716.00
timezone: Europe/Berlin
currency: EUR
tariff:
  import: 0.20
  demand_charges:
    - {name: Leistungspreis, price_per_kw: 120, interval: 15min, span: year}
  fixed_per_year: 600

# Norway: the mean of the three highest days' hourly peaks, billed in steps.
# The prices are illustrative. Put in those of your own tariff sheet, and add your meter under `data:`.
#
# Worked bill, January 2025. The load is 2 kW. From 18:00 to 19:00 it is 9 kW on the 6th, 6 kW on the 14th and 3 kW
# on the 22nd. It is also 8 kW on the 6th from 20:00 to 21:00, which is not that day's highest hour.
#   energy   by day, 31 × 16 h × 2 kW + 7 + 4 + 1 + 6 = 1,010 kWh × 1.20     1,212.00
#            at night, 31 × 8 h × 2 kW = 496 kWh × 1.00                        496.00
#   demand   (9 + 6 + 3) / 3 = 6 kW, in the step from 5 to 10 kW               350.00
#   total                                                                    2,058.00
timezone: Europe/Oslo
currency: NOK
tariff:
  import:
    - {name: day, from: "06:00", to: "22:00", price: 1.20}
    - {name: night, price: 1.00}
  demand_charges:
    - name: capacity
      interval: 60min
      top_days: 3
      steps:  # each price is the whole amount for the month
        - {up_to_kw: 2, price: 130}
        - {up_to_kw: 5, price: 210}
        - {up_to_kw: 10, price: 350}
        - {price: 600}
